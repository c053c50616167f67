-- For both engines: the finish that needs a filter, which is that of subheads, of divs, spans and pictures in Typst,
-- and of styles, tables and lists in Word.
local function read(path)
  local file <close> = assert(io.open(path))
  return file:read("a")
end

local settings = pandoc.json.decode(read("report.style/report.json"), false)
local JOINER, INDENT = "\u{2060}", "^\u{2003}"
local WORD = { -- the style of each kind of span and div
  code = "Verbatim Char", scope = "Scope", lead = "Lead", title = "Title", subtitle = "Subtitle", label = "Data Label",
  notice = "Notice", notes = "Notes", heading = "Contents Heading", reference = "Bibliography",
}
local PAGE_BREAK = pandoc.RawBlock("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>')

local function kind_of(element)
  return (element.classes[1] or ""):match("^rmst%-(.+)")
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
  elseif kind == "notes" then -- as one paragraph, they stay on one page
    div.content = { pandoc.Para(pandoc.utils.blocks_to_inlines(div.content, { pandoc.LineBreak() })) }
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
  return div
end

function Div(div)
  local kind = kind_of(div)
  if kind and FORMAT == "docx" then
    div.attributes["custom-style"] = WORD[kind]
    return word_div(div, kind)
  elseif kind and FORMAT == "typst" then -- Pandoc makes this a label, by which header.typ knows the div
    div.identifier = table.concat(div.classes, "-"):gsub("%-rmst", "")
    return div
  elseif kind == "contents" then
    div.attributes.role = "navigation"
    return div
  end
end

-- A subhead spans the columns. The rows under it start with an em space, and are indented.
function Table(grid)
  local spanned = false
  for _, row in ipairs(grid.bodies[1] and grid.bodies[1].body or {}) do
    local first = row.cells[1]
    local words = first.contents[1] and first.contents[1].content or pandoc.List()
    if words:find_if(function(word) return word.t == "Span" and kind_of(word) == "subhead" end) then
      first.col_span, spanned = #grid.colspecs, true
      row.cells = { first }
    elseif pandoc.utils.stringify(words):find(INDENT) then
      local indented = pandoc.Span(words, { class = "rmst-indent" })
      first.contents = { pandoc.Plain(Span(indented) or indented) }
    end
  end
  if spanned and FORMAT == "typst" then -- as a header of its own, it stays with its rows and repeats on their next page
    local format = { format = "typst", extensions = { smart = PANDOC_WRITER_OPTIONS.extensions:includes("smart") } }
    local source = pandoc.write(pandoc.Pandoc({ grid }), format, { wrap_text = "none" })
    local subhead = "\n *(table%.cell%([^%[\n]*%)%[#rmst%-subhead%[[^\n]*%]),%f[\n]"
    return pandoc.RawBlock("typst", (source:gsub(subhead, "\ntable.header(level: 2, %1),")))
  end
  return spanned and grid or nil
end

function Span(span)
  local kind = kind_of(span)
  if kind == "stop" then -- ends a title where its scope cannot have a line of its own
    return {}
  elseif kind and FORMAT == "typst" then
    return { pandoc.RawInline("typst", "#rmst-" .. kind .. "["), span, pandoc.RawInline("typst", "];") }
  elseif kind and FORMAT == "docx" then
    span.attributes["custom-style"] = WORD[kind]
    if kind == "below" then -- in a wider font than ours, an interval that cannot wrap would break inside a number
      span = span:walk({ Str = function(word) return pandoc.Str((word.text:gsub("to\u{a0}", "to "))) end })
    end
    return (kind == "scope" or kind == "below") and { pandoc.LineBreak(), span } or span
  end
end

function Code(code)
  local span = pandoc.Span(code.text, { class = "rmst-code" })
  return Span(span) or span
end

-- The source's word joiners keep text from being Typst's markup. A string does that too, and leaves no trace.
local function unjoined(word)
  local text, joiners = word.text:gsub(JOINER, "")
  if joiners > 0 then
    if FORMAT ~= "typst" then
      return pandoc.Str(text)
    end
    local indent = text:match(INDENT) or ""
    return { pandoc.Str(indent), pandoc.RawInline("typst", '#"' .. text:sub(#indent + 1):gsub('[\\"]', "\\%0") .. '";') }
  end
end

-- Visiting every word is slow, and few reports need it.
Str = read("report.qmd"):find(JOINER, 1, true) and unjoined or nil

function Image(image)
  local name = image.src:gsub("%.%a+$", "")
  local alt = settings.alt[name] or "Logo"
  image.attributes.width = image.attributes.width and "6.5in"
  if FORMAT == "typst" then -- Pandoc 3.9 writes no alternative text there
    local size = image.attributes.width and "width: " .. image.attributes.width or "height: " .. image.attributes.height
    local source = '#box(image("%s", %s, alt: settings.alt.at("%s", default: "Logo")))'
    return pandoc.RawInline("typst", source:format(image.src, size, name))
  end
  image.caption = pandoc.Inlines(alt)
  image.attributes.alt, image.attributes["fig-alt"] = alt, nil
  return image
end

function Meta(meta)
  meta.pagetitle = pandoc.Inlines(settings.title)
  return meta
end
