-- After Quarto's own filters, and before layout.lua: undoes what Quarto does to our report.

local file = assert(io.open("report.style/report.json"))
local names = pandoc.json.decode(file:read("a"), false).names
file:close()

-- Quarto counts tables and figures, and the plan may number them. The number follows the first word and a space.
local function renumbered(element, anchor)
  local word, number = (names[anchor] or ""):match("^(%a+) (.+)$")
  if FORMAT == "typst" or not (word == "Table" or word == "Figure") then
    return nil
  end
  local done = false
  element = element:walk({ traverse = "topdown", Inlines = function(words)
    local _, at = words:find_if(function(one) return one.t == "Str" end)
    if not done and at and words[at].text == word and words[at + 2] and words[at + 1].text == "\u{a0}" then
      words[at + 2], done = pandoc.Str(number), true
      return words
    end
  end })
  assert(done, "Quarto's number for " .. anchor .. " was not found")
  return element
end

function Div(div)
  return renumbered(div, div.identifier)
end

function Link(link)
  return link.classes:includes("quarto-xref") and renumbered(link, link.target:sub(2)) or nil
end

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
