package web

import _ "embed"

// Palette is the CSS that gives every page its colours, light and dark.
//
//go:embed palette.css
var Palette string
