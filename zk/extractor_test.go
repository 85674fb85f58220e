package zk

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func TestRealChipsRecoverTheirOwnSecretAndNoOther(t *testing.T) {
	type sample struct {
		chip    string
		number  int
		readout []byte
	}
	var samples []sample
	for _, chip := range []string{"stm32-a", "stm32-b", "scum-l45", "scum-m42"} {
		file, err := os.ReadFile(testenv.Data(t, "sram/"+chip+".bin"))
		if err != nil {
			t.Fatal(err)
		}
		for i, readout := range slices.Collect(slices.Chunk(file, 4096)) {
			samples = append(samples, sample{chip, i, readout})
		}
	}
	same, other := 0, 0
	for _, enrolled := range samples {
		h, want, err := extract(enrolled.readout)
		if err != nil {
			t.Fatalf("%s/%d: %v", enrolled.chip, enrolled.number, err)
		}
		for _, s := range samples {
			got, _ := h.reproduce(s.readout)
			if recovered := got == want; recovered != (s.chip == enrolled.chip) {
				t.Errorf("enrolled %s/%d, read %s/%d: recovered = %v", enrolled.chip, enrolled.number, s.chip, s.number, recovered)
			}
			if s.chip != enrolled.chip {
				other++
			} else if s.number != enrolled.number {
				same++
			}
		}
	}
	if same != 2538 || other != 4944 {
		t.Errorf("tried %d pairs within a chip and %d across chips, want 2538 and 4944", same, other)
	}
}

// memory draws size bytes in which bit i is set with probability ones(i).
func memory(random *rand.Rand, size int, ones func(i int) float64) []byte {
	unpacked := make([]byte, 8*size)
	for i := range unpacked {
		if random.Float64() < ones(i) {
			unpacked[i] = 1
		}
	}
	return pack(unpacked)
}

func always(p float64) func(int) float64 { return func(int) float64 { return p } }

func disturbed(random *rand.Rand, readout []byte, rate float64) []byte {
	noisy := memory(random, len(readout), always(rate))
	for i := range noisy {
		noisy[i] ^= readout[i]
	}
	return noisy
}

func TestBiasedChipsEnrolAndSurviveHeavyNoise(t *testing.T) {
	stripes := func(width int) func(int) float64 {
		return func(i int) float64 { return 0.3 + 0.4*float64(i/width%2) }
	}
	for name, c := range map[string]struct {
		size int
		ones func(int) float64
	}{
		"even, 2 KiB":        {2048, always(0.5)},
		"even, 1 MiB":        {1 << 20, always(0.5)},
		"80% ones":           {4096, always(0.8)},
		"5% ones, 16 KiB":    {16384, always(0.05)},
		"striped by bit":     {4096, stripes(1)},
		"striped by byte":    {4096, stripes(8)},
		"striped by 32 bits": {4096, stripes(32)},
		"first KiB cleared":  {4096, func(i int) float64 { return 0.5 * float64(min(i/8192, 1)) }},
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			readout := memory(random, c.size, c.ones)
			h, want, err := extract(readout)
			if err != nil {
				t.Fatal(err)
			}
			if h, err = parseHelper(h.append(nil)); err != nil {
				t.Fatal(err)
			}
			if got, _ := h.reproduce(disturbed(random, readout, 0.2)); got != want {
				t.Error("the secret was lost with 20% of the bits wrong")
			}
			if got, _ := h.reproduce(memory(random, c.size, c.ones)); got == want {
				t.Error("another chip with the same bias recovered the secret")
			}
		})
	}
}

func TestEnrolmentRefusesPoorReadouts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	good := sramsim.NewChip(1).Readout()
	prose, err := os.ReadFile("../LICENSE")
	if err != nil {
		t.Fatal(err)
	}
	var counter, utf16 []byte
	for i := range 2048 {
		counter = binary.LittleEndian.AppendUint16(counter, uint16(i))
	}
	for _, c := range "\ufeff" + hex.EncodeToString(good) {
		utf16 = binary.LittleEndian.AppendUint16(utf16, uint16(c))
	}
	for name, c := range map[string]struct {
		readout []byte
		want    string
	}{
		"empty":          {nil, "too short"},
		"64 bytes":       {good[:64], "too short"},
		"1 KiB":          {good[:1024], "too short"},
		"zeros":          {make([]byte, 4096), "too uniform"},
		"ones":           {bytes.Repeat([]byte{0xff}, 4096), "too uniform"},
		"noisy zeros":    {memory(random, 4096, always(0.05)), "too uniform"},
		"0x55":           {bytes.Repeat([]byte{0x55}, 4096), "pattern"},
		"noisy 0xaa":     {disturbed(random, bytes.Repeat([]byte{0xaa}, 4096), 0.05), "pattern"},
		"stack paint":    {bytes.Repeat([]byte{0xde, 0xad, 0xbe, 0xef}, 1024), "pattern"},
		"counter":        {counter, "pattern"},
		"repeated block": {bytes.Repeat(good[:500], 9), "pattern"},
		"hex":            {[]byte(hex.EncodeToString(good)), "text"},
		"hex dump":       {[]byte(hex.Dump(good)), "text"},
		"hex in UTF-16":  {utf16, "text"},
		"prose":          {prose, "text"},
		"decimal":        {fmt.Append(nil, good), "text"},
	} {
		if _, err := EnrollSchnorr(c.readout); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, c.want)
		}
	}
}

func TestAlteredHelperDataLosesTheSecret(t *testing.T) {
	chip := sramsim.NewChip(1)
	p, err := EnrollSchnorr(chip.Readout())
	if err != nil {
		t.Fatal(err)
	}
	// Error correction alone would absorb this. If the tag went on working,
	// whoever can write helper data could probe the readout bit by bit.
	p.helper.offset[100] ^= 1
	if _, err := p.Prove(chip.Readout(), Challenge{}); !errors.Is(err, ErrWrongChip) {
		t.Fatalf("got %v, want ErrWrongChip", err)
	}
}

func TestReadoutSizeIsExact(t *testing.T) {
	chip := sramsim.NewChip(1)
	p, err := EnrollSchnorr(chip.Readout())
	if err != nil {
		t.Fatal(err)
	}
	readout := chip.Readout()[:p.ReadoutSize()]
	if _, err := p.Prove(readout, Challenge{}); err != nil {
		t.Error(err)
	}
	if _, err := p.Prove(readout[:len(readout)-1], Challenge{}); !errors.Is(err, ErrWrongChip) {
		t.Errorf("one byte less: got %v, want ErrWrongChip", err)
	}
}

func TestHelperDataHasOneEncoding(t *testing.T) {
	h, _, err := extract(sramsim.NewChip(1).Readout())
	if err != nil {
		t.Fatal(err)
	}
	good := h.append(nil)
	for name, b := range map[string][]byte{
		"empty":         nil,
		"no mask":       good[:1+offsetSize],
		"shift":         with(good, 0, maxShift+1),
		"padding":       with(good, offsetSize, good[offsetSize]|1),
		"pair count":    with(good, 1+offsetSize, good[1+offsetSize]^1),
		"trailing zero": append(slices.Clone(good), 0),
		"mask too long": slices.Insert(slices.Clone(good), 1+offsetSize, make([]byte, maxReadout/2)...),
	} {
		if _, err := parseHelper(b); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

// with returns a copy of b that has the values from index i on.
func with(b []byte, i int, values ...byte) []byte {
	b = slices.Clone(b)
	copy(b[i:], values)
	return b
}

func TestReadoutHasALeastSize(t *testing.T) {
	good := sramsim.NewChip(1).Readout()
	if ValidateReadout(good[:minReadout]) != nil || ValidateReadout(good[:minReadout-1]) == nil {
		t.Errorf("the shortest readout does not have %d bytes", minReadout)
	}
}

func TestLeaningBitsDoNotLookRandom(t *testing.T) {
	for name, c := range map[string]struct {
		ones   func(pair int) float64
		random bool
	}{
		"even":        {always(0.5), true},
		"leaning":     {always(0.6), false},
		"in two ways": {func(pair int) float64 { return 0.38 + 0.24*float64(pair%2) }, false},
	} {
		random, pairs, kept := rand.New(rand.NewPCG(5, 6)), make([]int32, keptBits), make([]byte, keptBits)
		for k := range kept {
			if pairs[k] = int32(k); random.Float64() < c.ones(k) {
				kept[k] = 1
			}
		}
		if looksRandom(pairs, kept) != c.random {
			t.Errorf("%s: looks random: %v", name, !c.random)
		}
	}
}

func TestShortReadoutYieldsNoSecret(t *testing.T) {
	p, err := EnrollSchnorr(sramsim.NewChip(1).Readout())
	if err != nil {
		t.Fatal(err)
	}
	p.commitment = p.commit(secret{})
	if _, err := p.Prove(nil, Challenge{}); !errors.Is(err, ErrWrongChip) {
		t.Errorf("got %v, want ErrWrongChip", err)
	}
}
