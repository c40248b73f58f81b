package fetch

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func compress[W io.WriteCloser](newWriter func(io.Writer) W, text string) string {
	var out bytes.Buffer
	w := newWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

func zstdWriter(w io.Writer) *zstd.Encoder {
	encoder, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1))
	return encoder
}

func sendWith(header, value, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(header, value)
		_, _ = io.WriteString(w, body)
	}
}

// sendForever sends start, and then chunk after every pause.
func sendForever(encoding, start, chunk string, pause time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		sendWith("Content-Encoding", encoding, start)(w, r)
		for r.Context().Err() == nil {
			_, _ = io.WriteString(w, chunk)
			_ = http.NewResponseController(w).Flush()
			time.Sleep(pause)
		}
	}
}

func TestEncodedBodiesAreDecoded(t *testing.T) {
	t.Parallel()
	gzipped := compress(gzip.NewWriter, picture)
	rawDeflate := func(w io.Writer) *flate.Writer { out, _ := flate.NewWriter(w, 1); return out }
	for _, tc := range []struct{ encoding, body string }{
		{"gzip", gzipped},
		{"X-GZIP", gzipped},
		{"gzip, gzip", compress(gzip.NewWriter, gzipped)},
		{"gzip,aws-chunked", gzipped},
		{"deflate", compress(zlib.NewWriter, picture)},
		{"deflate", compress(rawDeflate, picture)},
		{"br", compress(brotli.NewWriter, picture)},
		{"zstd", compress(zstdWriter, picture)},
		{"gzip, br", compress(brotli.NewWriter, gzipped)},
		{"gzip", picture},
		{"zstd", picture},
		{"UTF-8", picture},
	} {
		client := newClient(t, Options{MaxBytes: int64(len(picture))})
		file, body, err := get(t, client, serve(t, sendWith("Content-Encoding", tc.encoding, tc.body)))
		require.NoError(t, err, tc.encoding)
		assert.Equal(t, picture, body)
		assert.EqualValues(t, len(picture), file.Size)
	}
}

func TestPlainPictureLabelledAsBrotli(t *testing.T) {
	t.Parallel()
	const jpeg = "\xff\xd8\xff\xe0" + picture
	client, server := newClient(t, Options{}), serve(t, sendWith("Content-Encoding", "br", jpeg))
	for range maxHeavyDecoders + 1 { // each gives its place back
		_, body, err := get(t, client, server)
		require.NoError(t, err)
		assert.Equal(t, jpeg, body)
	}
}

func TestBadBodies(t *testing.T) {
	t.Parallel()
	gzipped := compress(gzip.NewWriter, picture)
	const emptyBlock = "\x00\x00\x00\xff\xff"
	for name, tc := range map[string]struct {
		origin        http.HandlerFunc
		code, message string
		transient     bool
	}{
		"announced as too large": {sendWith("Content-Length", "10001", ""), "too_large", "10001 bytes", false},
		"endless":                {sendForever("", "", picture, 0), "too_large", "10000 bytes", false},
		"too large once decoded": {sendWith("Content-Encoding", "gzip", compress(gzip.NewWriter, strings.Repeat("a", 10001))), "too_large", "10000 bytes", false},
		"endless and empty":      {sendForever("gzip", gzipped[:10], strings.Repeat(emptyBlock, 100), 0), "too_large", "10000 bytes", false},
		"shorter than announced": {sendWith("Content-Length", "100", picture), "incomplete_body", "22 of the 100 bytes", true},
		"gzip cut short":         {sendWith("Content-Encoding", "gzip", gzipped[:20]), "incomplete_body", "cut short", true},
		"brotli cut short":       {sendWith("Content-Encoding", "br", compress(brotli.NewWriter, picture)[:12]), "incomplete_body", "cut short", true},
		"zstd cut short":         {sendWith("Content-Encoding", "zstd", compress(zstdWriter, picture)[:20]), "incomplete_body", "cut short", true},
		"too large from brotli":  {sendWith("Content-Encoding", "br", compress(brotli.NewWriter, strings.Repeat("a", 1<<20))), "too_large", "10000 bytes", false},
		"a huge zstd window":     {sendWith("Content-Encoding", "zstd", "\x28\xb5\x2f\xfd\x00\x88\x01\x00\x00"), "unsupported_format", "16 MiB", false},
		"brotli twice":           {sendWith("Content-Encoding", "br, br", picture), "unsupported_format", "more than once", false},
		"chunks cut short": {func(w http.ResponseWriter, r *http.Request) {
			sendPicture(w, r)
			_ = http.NewResponseController(w).Flush()
			panic(http.ErrAbortHandler)
		}, "incomplete_body", "broke after 22 bytes", true},
		"a range": {func(w http.ResponseWriter, r *http.Request) {
			r.Header.Set("Range", "bytes=0-9")
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(picture))
		}, "incomplete_body", "only a part", true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, body, err := get(t, newClient(t, Options{MaxBytes: 10000}), serve(t, tc.origin))
			fault := requireFault(t, err, tc.code)
			assert.Contains(t, fault.Message, tc.message)
			assert.Equal(t, tc.transient, fault.Transient)
			assert.LessOrEqual(t, len(body), 10000)
		})
	}
}

func TestSlowOriginsTimeOut(t *testing.T) {
	t.Parallel()
	for name, origin := range map[string]http.HandlerFunc{
		"no headers": staySilent,
		"no body":    sendForever("", picture, "", 10*time.Millisecond),
		"a trickle":  sendForever("", "", "a", 10*time.Millisecond),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, _, err := get(t, newClient(t, Options{StallTimeout: 200 * time.Millisecond}), serve(t, origin))
			assert.True(t, requireFault(t, err, "timeout").Transient)
		})
	}
}

func TestSteadyDownloadEndsAtMaxDuration(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	client.maxDuration = 200 * time.Millisecond
	_, _, err := get(t, client, serve(t, sendForever("", "", strings.Repeat("a", 1000), time.Millisecond)))
	assert.False(t, requireFault(t, err, "timeout").Transient)
}

// perSecond is a body that arrives at so many bytes a second.
type perSecond int

func (rate perSecond) Read([]byte) (int, error) {
	time.Sleep(time.Second)
	return int(rate), nil
}

func TestStallMeansUnderOneKilobyteASecond(t *testing.T) {
	t.Parallel()
	for rate, want := range map[perSecond]bool{900: true, 1100: false} {
		synctest.Test(t, func(t *testing.T) {
			stalled := make(chan struct{}, 60)
			body := newPacedReader(rate, 15*time.Second, func() { stalled <- struct{}{} })
			for range 60 {
				_, _ = body.Read(make([]byte, rate))
				time.Sleep(time.Minute) // our own slowness does not count
			}
			assert.Equal(t, want, len(stalled) > 0, "%d bytes a second", rate)
		})
	}
}

func TestWriteErrorIsNoFaultOfTheURL(t *testing.T) {
	t.Parallel()
	reader, broken := io.Pipe()
	reader.Close()
	_, err := newClient(t, Options{}).Download(t.Context(), mustParse(t, serve(t, sendPicture)), broken, nil)
	assert.Equal(t, io.ErrClosedPipe, err)
}

// Nothing is dialled: the answer is made here.
func TestWikimediasBandwidthIsKept(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		for link, want := range map[string]float64{"https://upload.wikimedia.org/a.jpg": 2, "https://example.com/a.jpg": 0} {
			began := time.Now()
			_, fault, err := (&try{Client: New(Options{})}).copyBody(io.Discard, &answer{
				Response: &http.Response{Body: io.NopCloser(bytes.NewReader(make([]byte, 25_000_000/8)))},
				url:      mustParse(t, link), ctx: t.Context(), abort: func(error) {},
			}, 0)
			require.NoError(t, err)
			require.Nil(t, fault)
			assert.InDelta(t, want, time.Since(began).Seconds(), 0.01)
		}
	})
}
