package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
)

const sharpVersion = "0.35.6"

//go:embed sharp.js
var sharpScript string

// sharpRequest is the input of sharp.js.
type sharpRequest struct {
	Task     string   `json:"task"`
	Paths    []string `json:"paths,omitempty"`
	Count    int      `json:"count,omitempty"`
	AtOnce   int      `json:"atOnce,omitempty"`
	Previews [][]byte `json:"previews,omitempty"`
	Width    int      `json:"width,omitempty"` // of a JPEG to make in place of the two renditions
	URLs     []string `json:"urls,omitempty"`
	Folder   string   `json:"folder,omitempty"`
}

// sharpSpeed has sharp render count pictures from memory on all cores, going round the list after
// one pass to warm up.
func sharpSpeed(ctx context.Context, pictures []picture, count int) (speed, error) {
	return runSharp[speed](ctx, pictures, sharpRequest{Task: "speed", Count: count, AtOnce: runtime.GOMAXPROCS(0)})
}

// score is how good and how large a preview is.
type score struct {
	PSNR  float64 // in dB, against a Lanczos resize of the fully decoded picture
	Bytes int
}

type comparison struct{ Picdock, Sharp score }

// comparePreviews scores picdock's preview of each picture, and sharp's.
func comparePreviews(ctx context.Context, pictures []picture, previews [][]byte) ([]comparison, error) {
	return runSharp[[]comparison](ctx, pictures, sharpRequest{Task: "compare", Previews: previews})
}

func runSharp[Answer any](ctx context.Context, pictures []picture, request sharpRequest) (answer Answer, err error) {
	dir, err := installSharp(ctx)
	if err != nil {
		return answer, err
	}
	for _, p := range pictures {
		request.Paths = append(request.Paths, p.path)
	}
	input, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	node := exec.CommandContext(ctx, "node", "--eval", sharpScript)
	node.Dir, node.Stdin, node.Stderr = dir, bytes.NewReader(input), os.Stderr
	threads := runtime.GOMAXPROCS(0)
	if request.Folder != "" {
		threads = max(threads, 4) // Node's default, so that writing files does not wait for renders
	}
	node.Env = append(os.Environ(), "UV_THREADPOOL_SIZE="+strconv.Itoa(threads))
	output, err := node.Output()
	if err != nil {
		return answer, fmt.Errorf("run sharp: %w", err)
	}
	err = json.Unmarshal(output, &answer)
	return answer, err
}

// installSharp gives a folder in the user's cache that has the pinned sharp.
func installSharp(ctx context.Context) (string, error) {
	dir, err := cacheDir("sharp-" + sharpVersion)
	if err != nil {
		return "", err
	}
	if _, err := os.Stat(filepath.Join(dir, "package-lock.json")); err == nil { // npm writes it last
		return dir, nil
	}
	npm := exec.CommandContext(ctx, "npm", "install", "--prefix", dir, "--no-audit", "--no-fund", "sharp@"+sharpVersion)
	if output, err := npm.CombinedOutput(); err != nil {
		return "", fmt.Errorf("install sharp, which needs Node.js 20 or later: %w\n%s", err, output)
	}
	return dir, nil
}
