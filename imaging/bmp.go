package imaging

import (
	"bytes"
	"errors"
	"image"

	"golang.org/x/image/bmp"
)

func (r *Renderer) openBMP(file []byte) (*source, error) {
	config, err := bmp.DecodeConfig(bytes.NewReader(file))
	if errors.Is(err, bmp.ErrUnsupported) {
		return nil, unsupported("a BMP of an old kind (run-length coded, 16-bit or OS/2)")
	}
	if err != nil {
		return nil, err
	}
	src, err := r.newSource(BMP, config.Width, config.Height)
	if err != nil {
		return nil, err
	}
	return src.decodeWith(4, func() (image.Image, error) { return bmp.Decode(bytes.NewReader(file)) }), nil
}
