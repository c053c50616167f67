pagetitle: Statistical report
lang: en
engine: markdown
from: markdown-smart
number-sections: true
toc: false
format:
  html:
    embed-resources: true
    html-math-method: mathml
    minimal: true
    theme: none
    default-image-extension: svg
    include-in-header: $style/header.html
  typst:
    mainfont: Libertinus Serif
    fontsize: 10.5pt
    papersize: $paper
    margin: {x: ${margin}pt, y: 72pt}$font_paths
    pdf-standard: a-2b
    default-image-extension: svg
    include-in-header: $style/header.typ
  docx:
    default-image-extension: png
    reference-doc: $style/reference.docx
