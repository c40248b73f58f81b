package imaging

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"slices"

	"github.com/gen2brain/avif"
	"github.com/gen2brain/heic"
)

var errUndecodable = errors.New("its pixel data cannot be read")

// decodeAVIF runs libavif as WebAssembly.
func (h *heifFile) decodeAVIF(take func(image.Image) error) error {
	decoded, err := avif.DecodeAll(bytes.NewReader(h.file))
	// A frame that fails to decode comes back blank and with no error. Only its duration, which is
	// 1 for a still, shows that it was reached.
	if err != nil || decoded == nil || len(decoded.Delay) != 1 || decoded.Delay[0] != 1 {
		return errUndecodable
	}
	return take(decoded.Image[0])
}

// decodeHEIC runs libheif as WebAssembly. That build gives bare planes and drops alpha, so alpha is
// decoded as a picture of its own and the colours are converted here.
func (h *heifFile) decodeHEIC(take func(image.Image) error) error {
	id, alphaID := bigEndian(h.primaryID), h.detachAlpha()
	colour := h.colour()
	planes, err := h.decodeItem(id)
	if err != nil {
		return err
	}
	pixels := colour.toRGB(planes)
	if alphaID != 0 {
		alpha, err := h.decodeItem(alphaID)
		if err != nil {
			return err
		}
		for y := range pixels.Rect.Dy() {
			row, opacities := pixels.Pix[y*pixels.Stride:], alpha.Y[y*alpha.Rect.Dy()/pixels.Rect.Dy()*alpha.YStride:]
			for x := range pixels.Rect.Dx() {
				row[4*x+3] = opacities[x*alpha.Rect.Dx()/pixels.Rect.Dx()]
			}
		}
		h.setPrimary(id)
	}
	return take(h.withAlphaMode(pixels))
}

// detachAlpha makes the picture's alpha an item like any other, and gives its id, or 0.
func (h *heifFile) detachAlpha() int {
	for _, ref := range h.references {
		if ref.is("auxl") && ref.to == bigEndian(h.primaryID) && h.item(ref.from).isAlpha() {
			copy(ref.name, "free")
			return ref.from
		}
	}
	return 0
}

func (h *heifFile) setPrimary(id int) {
	copy(h.primaryID, binary.BigEndian.AppendUint32(nil, uint32(id))[4-len(h.primaryID):])
}

// decodeItem gives an item's planes. A gray one has no Cb or Cr.
func (h *heifFile) decodeItem(id int) (*image.YCbCr, error) {
	// libheif makes every row at least 64 samples long. The wrapper does not know that, and overruns
	// its buffer on a narrow picture, unless the header claims a wider one.
	const shortestRow = 64
	width, height := h.item(id).size()
	if width == 0 || height == 0 {
		return nil, errBadBoxes
	}
	if width < 2*shortestRow {
		claim := h.item(id).property("ispe")[4:]
		binary.BigEndian.PutUint32(claim, 2*shortestRow)
		defer binary.BigEndian.PutUint32(claim, uint32(width))
	}
	if h.item(id).kind == "grid" {
		h.hideGrayTiles()
	}
	h.setPrimary(id)
	decoded, err := heic.Decode(bytes.NewReader(h.file))
	if err != nil {
		return nil, errUndecodable
	}
	stride := func(samples int) int { return max(shortestRow, (samples+15)&^15) }
	planes := &image.YCbCr{YStride: stride(width), Rect: image.Rect(0, 0, width, height)}
	switch decoded := decoded.(type) {
	case *image.Gray:
		planes.Y = decoded.Pix
	case *image.YCbCr:
		planes.SubsampleRatio, planes.CStride = decoded.SubsampleRatio, stride((width+1)/2)
		if decoded.SubsampleRatio == image.YCbCrSubsampleRatio444 {
			planes.CStride = planes.YStride
		}
		all, luma, chroma := slices.Concat(decoded.Y, decoded.Cb, decoded.Cr), planes.YStride*height, planes.CStride*(len(decoded.Cb)/decoded.CStride)
		planes.Y, planes.Cb, planes.Cr = all[:luma], all[luma:][:chroma], all[luma+chroma:]
	default:
		return nil, unsupported("a HEIC that is not coded as YCbCr")
	}
	// The wrapper also frees its buffer before handing it over, and the allocator writes its
	// bookkeeping over the first samples. The row below stands in for them.
	const bookkeeping = 24
	if height > 1 {
		copy(planes.Y[:bookkeeping], planes.Y[planes.YStride:])
	}
	return planes, nil
}

// hideGrayTiles makes gray tiles claim 4:2:0 chroma, since libheif cannot give a grid as gray.
func (h *heifFile) hideGrayTiles() {
	const chromaFormat = 16 // its place in the decoder's configuration
	for _, item := range h.items {
		if config := item.property("hvcC"); len(config) > chromaFormat && config[chromaFormat]&3 == 0 {
			config[chromaFormat] |= 1
		}
	}
}

// toRGB converts planes by the matrix and range that the file names.
func (c videoColour) toRGB(planes *image.YCbCr) *image.NRGBA {
	const identity, bt709, bt2020 = 0, 1, 9
	kr, kb := float32(0.299), float32(0.114)
	switch c.matrix {
	case bt709:
		kr, kb = 0.2126, 0.0722
	case bt2020:
		kr, kb = 0.2627, 0.0593
	}
	black, lumaGain, chromaGain := float32(0), float32(1), float32(1)
	if c.limited {
		black, lumaGain, chromaGain = 16, 255.0/219, 255.0/224
	}
	level := func(v float32) byte { return byte(max(0, min(255, int(v+0.5)))) }
	pixels := image.NewNRGBA(planes.Rect)
	for y := range planes.Rect.Dy() {
		for x := range planes.Rect.Dx() {
			luma := (float32(planes.Y[planes.YOffset(x, y)]) - black) * lumaGain
			red, green, blue := luma, luma, luma
			if planes.Cb != nil {
				at := planes.COffset(x, y)
				cb, cr := float32(planes.Cb[at]), float32(planes.Cr[at])
				if c.matrix == identity { // the planes are G, B and R
					blue, red = (cb-black)*lumaGain, (cr-black)*lumaGain
				} else {
					blue, red = luma+2*(1-kb)*(cb-128)*chromaGain, luma+2*(1-kr)*(cr-128)*chromaGain
					green = (luma - kr*red - kb*blue) / (1 - kr - kb)
				}
			}
			pixel := pixels.Pix[pixels.PixOffset(x, y):][:4]
			pixel[0], pixel[1], pixel[2], pixel[3] = level(red), level(green), level(blue), 255
		}
	}
	return pixels
}
