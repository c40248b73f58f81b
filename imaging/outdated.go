package imaging

// WasMisrendered reports whether an earlier Version got a file's colours wrong, or gave its
// renditions a large profile. It reads only the file's header. A fault of the file is an *Error.
func (r *Renderer) WasMisrendered(original []byte) (misrendered bool, err error) {
	format, err := Sniff(original)
	if err != nil {
		return false, err
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = corrupt(format, cause)
		}
	}()
	src, err := r.open(format, original, previewEdge)
	if err != nil {
		return false, blame(format, err)
	}
	return src.transform != nil || src.misreadBefore, nil
}
