package imaging

import "fmt"

// The codes of an Error.
const (
	CodeTooManyPixels     = "too_many_pixels"
	CodeNotAnImage        = "not_an_image"
	CodeUnsupportedFormat = "unsupported_format"
	CodeCorruptImage      = "corrupt_image"
)

// Error is a fault of the file: another try would see the same bytes and fail the same way.
// Its Message is safe to show to whoever sent the file.
type Error struct{ Code, Message string }

func (e *Error) Error() string { return e.Message }

func notAnImage(what string) *Error {
	return &Error{CodeNotAnImage, fmt.Sprintf("This is %s, not a picture. Check that the link or path leads to the picture file itself.", what)}
}

func unsupported(what string) *Error {
	return &Error{CodeUnsupportedFormat, fmt.Sprintf("This is %s, which is not supported. Save it as an ordinary JPEG, PNG or WebP and send that.", what)}
}

func corrupt(format Format, cause any) *Error {
	return &Error{CodeCorruptImage, fmt.Sprintf("This %s file is damaged or cut short (%v). Save or download it again.", format, cause)}
}

func tooManyPixels(width, height int, limit int64) *Error {
	return &Error{CodeTooManyPixels, fmt.Sprintf("The picture is %d x %d pixels, over the limit of %d pixels. Send a smaller copy.", width, height, limit)}
}

func tooLong(width, height, limit int) *Error {
	return &Error{CodeTooManyPixels, fmt.Sprintf("The picture is %d x %d pixels, over the limit of %d pixels a side. Send a smaller copy.", width, height, limit)}
}

func tooMuchMemory(need, limit int64) *Error {
	return &Error{CodeTooManyPixels, fmt.Sprintf(
		"The picture's pixels and channels would take %d MB to decode, over the limit of %d MB. Send a smaller copy.", need/1e6, limit/1e6)}
}

func needsLibrary(what string, lib library) *Error {
	return &Error{CodeUnsupportedFormat, fmt.Sprintf(
		"This is %s, which only %s reads, and the worker lacks that library. Install it there (%s), or save the picture as an ordinary JPEG.",
		what, lib.name, lib.commands())}
}
