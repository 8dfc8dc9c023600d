"""What the workbook's chart and the views share: languages, words, colours, agendas and lanes."""
