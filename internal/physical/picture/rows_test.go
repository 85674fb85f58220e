package picture

import (
	"bytes"
	"image"
	"image/jpeg"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// goSamples returns the files with which Go tests its own decoders: PngSuite, and
// JPEGs of every sampling, colour model and order of scans.
func goSamples(t testing.TB) map[string][]byte {
	root := strings.TrimSpace(string(fuzztest.Must(exec.Command(testenv.Program(t, "go"), "env", "GOROOT").Output())))
	files := map[string][]byte{}
	for _, pattern := range []string{"testdata/*.jpeg", "testdata/*.png", "png/testdata/*.png", "png/testdata/pngsuite/*.png"} {
		for _, path := range fuzztest.Must(filepath.Glob(filepath.Join(root, "src", "image", pattern))) {
			files[filepath.Base(path)] = fuzztest.Must(os.ReadFile(path))
		}
	}
	if len(files) < 50 {
		testenv.Missing(t, "the test pictures in Go's source")
	}
	return files
}

// bothWays decodes a small file by rows and with Go's decoder. Either result may be nil.
func bothWays(file []byte) (byRows, whole *image.Gray) {
	config, name, err := image.DecodeConfig(bytes.NewReader(file))
	if pixels := config.Width * config.Height; err != nil || pixels < 1 || pixels > 1<<17 || max(config.Width, config.Height) > maxSide {
		return nil, nil
	}
	decode := png.Decode
	switch name {
	case "png":
		byRows, _ = pngByRows(file, config)
	case "jpeg":
		f, err := parseJPEG(file, config)
		if decode = jpeg.Decode; err != nil {
			return nil, nil
		}
		byRows, _ = f.byRows()
	}
	if img, err := decode(bytes.NewReader(file)); err == nil {
		whole = Gray(img)
	}
	return byRows, whole
}

func furthest(a, b *image.Gray) (most int) {
	for i := range a.Pix {
		most = max(most, int(a.Pix[i])-int(b.Pix[i]), int(b.Pix[i])-int(a.Pix[i]))
	}
	return most
}

func TestRowsAgreeWithGo(t *testing.T) {
	for name, file := range goSamples(t) {
		want, tolerance := !strings.HasPrefix(name, "invalid"), 0
		if strings.HasSuffix(name, ".jpeg") {
			tolerance = 2 // the transforms round differently
		}
		switch byRows, whole := bothWays(file); {
		case want && (byRows == nil || whole == nil):
			t.Errorf("%s: by rows %t, whole %t", name, byRows != nil, whole != nil)
		case want && furthest(byRows, whole) > tolerance:
			t.Errorf("%s differs by %d levels", name, furthest(byRows, whole))
		}
		if byRows, _ := bothWays(file[:len(file)/2]); byRows != nil && !strings.Contains(name, "progressive") {
			t.Errorf("half of %s is accepted", name)
		}
	}
}

func TestRowsHaveAChecksum(t *testing.T) {
	var file bytes.Buffer
	fuzztest.Check(png.Encode(&file, image.NewGray(image.Rect(0, 0, 9, 9))))
	const afterChecksum = 4 + 12 // the chunk's own, and IEND
	file.Bytes()[file.Len()-afterChecksum-1]++
	if byRows, _ := bothWays(file.Bytes()); byRows != nil {
		t.Error("accepted")
	}
}

// No file upsets the decoders by rows, and a PNG that Go accepts is the same picture to them.
func FuzzRows(f *testing.F) {
	for name, file := range goSamples(f) {
		if len(file) < 4000 && (strings.HasSuffix(name, ".jpeg") || len(file) < 500) {
			f.Add(file)
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		file = bytes.Clone(file)
		isPNG := fuzztest.MendPNG(file)
		if byRows, whole := bothWays(file); isPNG && byRows != nil && whole != nil && furthest(byRows, whole) > 0 {
			t.Fatalf("they differ by %d levels", furthest(byRows, whole))
		}
	})
}
