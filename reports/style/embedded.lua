-- What Quarto would do, for the embedded engine: cross-references, and the numbers in captions.
local file = assert(io.open("report.style/report.json"))
local names = pandoc.json.decode(file:read("a"), false).names
file:close()

local function name_of(anchor)
  return (assert(names[anchor], "nothing is called " .. anchor):gsub(" ", "\u{a0}"))
end

-- Typst numbers its own captions.
local function number(caption, anchor)
  if FORMAT ~= "typst" then
    caption.long[1].content:insert(1, pandoc.Strong(name_of(anchor) .. ". "))
  end
  return caption
end

function Cite(cite)
  local anchor = cite.citations[1].id
  return pandoc.Link(name_of(anchor), "#" .. anchor)
end

function Figure(figure)
  figure.caption = number(figure.caption, figure.identifier)
  return figure
end

function Table(grid)
  grid.caption = number(grid.caption, grid.identifier)
  return grid
end
