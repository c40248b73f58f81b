// Package native calls the system's codec libraries. They are loaded at run time with purego, so
// the build needs no C compiler. Each loader gives nil when its library is missing.
package native

import (
	"errors"
	"runtime"

	"github.com/ebitengine/purego"
)

// ErrOutOfMemory is a fault of the machine, unlike the other errors of a decoder.
var ErrOutOfMemory = errors.New("a codec library ran out of memory")

// library is a loaded shared library.
type library struct {
	handle     uintptr
	incomplete bool // a function that bind asked for is missing
}

// open finds a library by its name, its ABI version and its Homebrew formula.
func open(name, abi, formula string) *library {
	paths := []string{name + ".so." + abi}
	if runtime.GOOS == "darwin" {
		file := name + "." + abi + ".dylib"
		paths = []string{
			"/opt/homebrew/opt/" + formula + "/lib/" + file,
			"/usr/local/opt/" + formula + "/lib/" + file,
			"/opt/local/lib/" + file,
		}
	}
	for _, path := range paths {
		if handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL); err == nil {
			return &library{handle: handle}
		}
	}
	return nil
}

// bind points a Go function variable at the library's function.
func (l *library) bind(function any, name string) {
	if !l.bindOptional(function, name) {
		l.incomplete = true
	}
}

func (l *library) bindOptional(function any, name string) bool {
	address := l.address(name)
	if address != 0 {
		purego.RegisterFunc(function, address)
	}
	return address != 0
}

// address is 0 for a function that the library lacks.
func (l *library) address(name string) uintptr {
	address, _ := purego.Dlsym(l.handle, name)
	return address
}
