-- Gives the report's own classes (`rmst-notes` and so on) their look in Typst and Word. HTML has the style sheet.
local file = assert(io.open("report.style/report.json"))
local settings = pandoc.json.decode(file:read("a"), false)
file:close()

local WORD = {
  lead = "Lead", title = "Title", subtitle = "Subtitle", label = "Data Label", notice = "Notice", notes = "Notes",
  heading = "Contents Heading", reference = "Bibliography", code = "Verbatim Char", scope = "Scope",
}
local PAGE_BREAK = pandoc.RawBlock("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>')

local function kinds(element)
  local found = {}
  for _, class in ipairs(element.classes) do
    found[#found + 1] = class:match("^rmst%-(.+)")
  end
  return found
end

local function typst_call(element, raw)
  local content = element.content
  for _, kind in ipairs(kinds(element)) do
    content:insert(1, raw("typst", "#rmst-" .. kind .. "["))
    content:insert(raw("typst", element.t == "Span" and "];" or "]"))
  end
  return content
end

local function styled(blocks, style)
  return pandoc.Div(blocks:walk({ Plain = function(plain) return pandoc.Para(plain.content) end }), { ["custom-style"] = style })
end

-- Word would put each name above its value.
local function facts_table(list)
  local rows = list.content:map(function(item)
    return { { styled(pandoc.Blocks(pandoc.Para(pandoc.Strong(item[1]))), "Fact") }, { styled(item[2][1], "Fact") } }
  end)
  local grid = pandoc.utils.from_simple_table(pandoc.SimpleTable({}, { "AlignLeft", "AlignLeft" }, { 0.26, 0.74 }, {}, rows))
  grid.attributes["custom-style"] = "Facts"
  return grid
end

local function contents_lines(list)
  local lines = pandoc.Blocks({})
  for _, item in ipairs(list.content) do
    lines:insert(styled(pandoc.Blocks(item[1]), "toc 1"))
    for _, inner in ipairs(item[2] and item[2].content or {}) do
      lines:insert(styled(inner, "toc 2"))
    end
  end
  return lines
end

local function word_div(div, kind)
  if kind == "contents" then
    return { PAGE_BREAK, div:walk({ traverse = "topdown", BulletList = contents_lines }), PAGE_BREAK }
  elseif kind == "facts" then
    return div:walk({ DefinitionList = facts_table })
  elseif kind == "table" then
    local style = (div.classes:includes("rmst-wide") and "Small Cell" or "Cell") .. (div.classes:includes("rmst-whole") and " Kept" or "")
    return div:walk({ Table = function(grid)
      local caption = grid.caption
      grid = grid:walk({ Plain = function(plain) return styled(pandoc.Blocks(plain), style) end })
      grid.caption = caption
      return grid
    end })
  end
  div.attributes["custom-style"] = WORD[kind]
  return div
end

function Div(div)
  local kind = kinds(div)[1]
  if kind and FORMAT == "typst" then
    return kind == "contents" and pandoc.RawBlock("typst", "#rmst-contents") or typst_call(div, pandoc.RawBlock)
  elseif kind and FORMAT == "docx" then
    return word_div(div, kind)
  elseif kind == "contents" then
    div.attributes.role = "navigation"
    return div
  end
end

function Span(span)
  local kind = kinds(span)[1]
  if kind and FORMAT == "typst" then
    return typst_call(span, pandoc.RawInline)
  elseif kind and FORMAT == "docx" then
    span.attributes["custom-style"] = WORD[kind]
    local before = { scope = pandoc.LineBreak(), below = pandoc.LineBreak(), indent = pandoc.Str("\u{2003}") }
    return before[kind] and { before[kind], span } or span
  end
end

-- Pandoc leaves some of Typst's markup live: a list's mark just after a bracket, dashes and dots. A string has none.
function Str(word)
  local live = word.text:find("[-+=/]") or word.text:find("%.%.") or word.text:find("^%d+%.$")
  if FORMAT == "typst" and live and not word.text:find("^{#") then
    return pandoc.RawInline("typst", '#"' .. word.text:gsub('[\\"]', "\\%0") .. '";')
  end
end

function Image(image)
  local alt = settings.alt[image.src:gsub("%.%a+$", "")] or "Logo"
  image.caption = pandoc.Inlines(alt)
  image.attributes[quarto and "fig-alt" or "alt"] = alt
  return image
end

function Meta(meta)
  meta.pagetitle = pandoc.Inlines(settings.title)
  return meta
end
