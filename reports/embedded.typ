$for(header-includes)$
$header-includes$
$endfor$

$body$
