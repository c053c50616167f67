<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<w:ftr xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
<w:p><w:pPr><w:pStyle w:val="Footer"/></w:pPr>
<w:r><w:rPr><w:b/><w:color w:val="B34700"/></w:rPr><w:t xml:space="preserve">{label}</w:t></w:r><w:r><w:tab/></w:r>
<w:r><w:t xml:space="preserve">Page </w:t></w:r><w:fldSimple w:instr="PAGE"><w:r><w:t xml:space="preserve">1</w:t></w:r></w:fldSimple><w:r><w:t xml:space="preserve"> of </w:t></w:r><w:fldSimple w:instr="NUMPAGES"><w:r><w:t xml:space="preserve">1</w:t></w:r></w:fldSimple>
</w:p>
</w:ftr>
