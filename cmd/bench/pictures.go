package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/imaging/sample"
)

// picture is a file held in memory.
type picture struct {
	path  string
	bytes []byte
}

// readPictures loads the pictures in a folder, and passes over its other files.
// Without a folder it takes the samples.
func readPictures(folder string) (pictures []picture, err error) {
	if folder == "" {
		if folder, err = drawSamples(); err != nil {
			return nil, err
		}
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if entry.IsDir() {
			continue
		}
		path, err := filepath.Abs(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		file, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		if _, err := imaging.Sniff(file); err == nil {
			pictures = append(pictures, picture{path, file})
		}
	}
	if len(pictures) == 0 {
		return nil, fmt.Errorf("%s holds no pictures", folder)
	}
	return pictures, nil
}

// drawSamples gives a folder of landscapes of a camera's size.
func drawSamples() (string, error) {
	fmt.Println("No folder given, so these are drawn samples. They are smoother than photos, and quicker to decode.")
	dir, err := cacheDir("samples")
	if err != nil {
		return "", err
	}
	for seed := range 4 {
		path := filepath.Join(dir, fmt.Sprintf("landscape-%d.jpg", seed))
		if err := os.WriteFile(path, sample.JPEG(seed, 4032, 3024), 0o644); err != nil {
			return "", err
		}
	}
	return dir, nil
}

// cacheDir makes a folder in the user's cache.
func cacheDir(name string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "picdock", name)
	return dir, os.MkdirAll(dir, 0o755)
}
