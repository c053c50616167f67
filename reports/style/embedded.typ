$for(header-includes)$
$header-includes$
$endfor$
#set smartquote(enabled: false)

$body$
