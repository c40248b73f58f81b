package imaging

import (
	_ "unsafe" // for go:linkname

	_ "github.com/gen2brain/avif" // imported so that these are initialised first
	_ "github.com/gen2brain/heic"
	_ "github.com/gen2brain/webp"
)

// These three packages are the portable path. Each turns from its WebAssembly to any libavif.so,
// libheif.so or libwebp.so on the machine, even one with no decoder, unless it is built with the tag
// nodynamic. The Makefile sets that tag. A plain go install does not, so their switches are turned off here.

//go:linkname avifUsesSystemLibrary github.com/gen2brain/avif.dynamic
var avifUsesSystemLibrary bool

//go:linkname heicUsesSystemLibrary github.com/gen2brain/heic.dynamic
var heicUsesSystemLibrary bool

//go:linkname webpUsesSystemLibrary github.com/gen2brain/webp.dynamic
var webpUsesSystemLibrary bool

func init() {
	avifUsesSystemLibrary, heicUsesSystemLibrary, webpUsesSystemLibrary = false, false, false
}
