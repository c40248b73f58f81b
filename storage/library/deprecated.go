package library

// Deprecated: Use SHA256Of.
func (f Folder) Hash(key string) (sha256 string, ok bool) { return f.SHA256Of(key) }
