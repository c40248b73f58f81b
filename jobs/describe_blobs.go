package jobs

import (
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

func description(metadata imaging.Metadata, thumbHash string) library.Description {
	_, offset := metadata.TakenAt.Zone()
	return library.Description{
		TakenAt: metadata.TakenAt, TakenOffset: offset,
		Camera: metadata.Camera, Copyright: metadata.Copyright, HasLocation: metadata.HasLocation, ThumbHash: thumbHash,
	}
}
