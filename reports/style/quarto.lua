-- After Quarto's own filters, and before layout.lua: undoes what Quarto does to our report.

-- For Word, Quarto puts each table and figure in a centred cell, whose alignment overrides the columns'.
function Table(grid)
  local rows = grid.bodies[1] and grid.bodies[1].body or {}
  local only = #grid.colspecs == 1 and #rows == 1 and rows[1].cells[1].contents[1]
  if only and only.t == "Div" and (only.identifier:match("^tbl%-") or only.identifier:match("^fig%-")) then
    return only
  end
end

-- Quarto's template clears the title that header.typ has set.
function Pandoc(document)
  document.blocks:insert(1, pandoc.RawBlock("typst", "#set document(title: settings.title)"))
  return FORMAT == "typst" and document or nil
end
