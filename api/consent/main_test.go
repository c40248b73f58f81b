package consent_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"image"
	"image/color"
	"image/jpeg"
	"mime/multipart"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) {
	// The command line, which is parsed later, can ask for other walks.
	for name, value := range map[string]string{"rapid.seed": "5", "rapid.checks": "30", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	storagetest.Main(m)
}

type object = apitest.Object

const requests = "/api/v1/external/requests"

// world is an installation with one business, and a customer whose face is "me".
type world struct {
	*apitest.App
	business apitest.Business
	customer accounts.User
	session  string // the customer's
}

func newWorld(t testing.TB, opts apitest.Options) world {
	app := apitest.New(t, opts)
	w := world{App: app, business: app.Business("Northlight Studio"), customer: app.User(accounts.RoleCustomer)}
	w.session = app.Session(w.customer)
	app.Call(w.session, "POST", "/v1/faces", object{"alias": "me", "profile": object{"display_name": "Avery"}}).Want(200)
	return w
}

func approvalPath(request apitest.ConsentRequest) string {
	return strings.Replace(request.ApprovalURL, "/approve/", "/api/v1/approvals/", 1)
}

// try asks for a status through the route that brings it about.
func (w world) try(request apitest.ConsentRequest, status string) apitest.Response {
	switch status {
	case "opened":
		return w.Call("", "GET", approvalPath(request), nil)
	case "approved":
		return w.Call(w.session, "POST", approvalPath(request)+"/approve", object{"face": "me"})
	case "denied":
		return w.Call("", "POST", approvalPath(request)+"/deny", nil)
	case "canceled":
		return w.Call(w.business.Key, "POST", requests+"/"+request.ID+"/cancel", nil)
	case "revoked":
		return w.Call(w.session, "POST", "/api/v1/permissions/"+request.ID+"/revoke", nil)
	}
	panic("no route leads to " + status)
}

func (w world) poll(request apitest.ConsentRequest) object {
	return apitest.Data[object](w.Call(w.business.Key, "GET", requests+"/"+request.ID, nil))
}

func (w world) images(request apitest.ConsentRequest) apitest.Response {
	return w.Call(w.business.Key, "GET", requests+"/"+request.ID+"/images", nil)
}

// history lists a request's changes as "status by party".
func (w world) history(request apitest.ConsentRequest) (changes []string) {
	answer := w.Call(w.business.Key, "GET", requests+"/"+request.ID+"/history", nil)
	for _, change := range apitest.Data[struct{ Changes []struct{ Status, By string } }](answer).Changes {
		changes = append(changes, change.Status+" by "+change.By)
	}
	return changes
}

// wantError checks a failure of /api/v1, and returns its message.
func wantError(t *testing.T, answer apitest.Response, status int, code string) string {
	t.Helper()
	assert.Equal(t, status, answer.Status, "%s", answer.Body)
	failure := apitest.Decode[struct {
		Error struct{ Code, Message string }
	}](answer).Error
	assert.Equal(t, code, failure.Code)
	return failure.Message
}

// upload sends a multipart form with one file.
func (w world) upload(token, target, fileName string, file []byte, fields map[string]string) apitest.Response {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, _ := form.CreateFormFile("file", fileName) // writing to a buffer cannot fail
	_, _ = part.Write(file)
	for name, value := range fields {
		_ = form.WriteField(name, value)
	}
	_ = form.Close()
	request := w.NewRequest(token, "POST", target, body.Bytes())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return w.Do(request)
}

func (w world) addPhoto(alias, angle string, file []byte) object {
	answer := w.upload(w.session, "/v1/faces/"+alias+"/photos", "portrait.jpg", file, map[string]string{"angle_category": angle})
	return apitest.Decode[object](answer.Want(200))
}

// gpsMark stands in a photo's GPS tags, where a search can find it.
const gpsMark = "WGS-84 at home"

// phonePhoto is stored 320 wide and 240 high, with EXIF that turns it upright
// and says where it was taken.
func phonePhoto() []byte {
	type entry struct {
		Tag, Type    uint16
		Count, Value uint32
	}
	const short, long, ascii, gpsAt, datumAt = 3, 4, 2, 38, 56
	exif := []byte("Exif\x00\x00II*\x00\x08\x00\x00\x00")
	for _, directory := range [][]entry{
		{{0x0112, short, 1, 6}, {0x8825, long, 1, gpsAt}}, // orientation, and the GPS directory
		{{0x0012, ascii, uint32(len(gpsMark) + 1), datumAt}},
	} {
		exif = binary.LittleEndian.AppendUint16(exif, uint16(len(directory)))
		exif, _ = binary.Append(exif, binary.LittleEndian, directory)
		exif = append(exif, 0, 0, 0, 0)
	}
	exif = append(exif, gpsMark+"\x00"...)
	segment := append([]byte{0xff, 0xe1, 0, byte(len(exif) + 2)}, exif...)
	return slices.Insert(sample.JPEG(1, 320, 240), 2, segment...)
}

// wantLikeness checks that a link gives phonePhoto at full size, upright and without EXIF.
func (w world) wantLikeness(t *testing.T, link string) {
	t.Helper()
	answer := w.Call("", "GET", link, nil).Want(200)
	assert.Equal(t, "image/jpeg", answer.Header.Get("Content-Type"))
	assert.Contains(t, answer.Header.Get("Cache-Control"), "no-store")
	assert.False(t, bytes.Contains(answer.Body, []byte("Exif")) || bytes.Contains(answer.Body, []byte(gpsMark)), "EXIF is gone")

	got, err := jpeg.Decode(bytes.NewReader(answer.Body))
	require.NoError(t, err)
	stored, err := jpeg.Decode(bytes.NewReader(phonePhoto()))
	require.NoError(t, err)
	require.Equal(t, image.Pt(240, 320), got.Bounds().Size())
	grey := func(c color.Color) uint8 { return color.GrayModel.Convert(c).(color.Gray).Y }
	for _, corner := range []image.Point{{4, 4}, {235, 4}, {4, 315}, {235, 315}} {
		assert.InDelta(t, grey(stored.At(corner.Y, 239-corner.X)), grey(got.At(corner.X, corner.Y)), 10, "turned clockwise, at %v", corner)
	}
}
