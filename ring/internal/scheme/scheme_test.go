package scheme

import (
	"crypto/sha512"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
)

func TestHashPrefixesEveryField(t *testing.T) {
	const pad = "\x00\x00\x00\x00\x00\x00\x00"
	want := sha512.Sum512([]byte("\x01" + pad + "l" + "\x02" + pad + "ab" + "\x00" + pad))
	if got := Hash("l", []byte("ab"), nil); got != want {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestMembers(t *testing.T) {
	m, err := NewMembers([][32]byte{{2}, {1, 9}, {31: 7}}, 3)
	if err != nil || !slices.Equal(m, Members{{31: 7}, {1, 9}, {2}}) {
		t.Fatalf("got %x and error %v, want the keys in byte order", m, err)
	}
	for want, key := range m {
		if got, err := m.Index(key); got != want || err != nil {
			t.Errorf("got index %d and error %v, want %d", got, err, want)
		}
	}
	if _, err := m.Index([32]byte{}); !errors.Is(err, ErrNotMember) {
		t.Errorf("got error %v for an outsider", err)
	}
	if m.Digest("l") != Hash("l", slices.Concat(m[0][:], m[1][:], m[2][:])) {
		t.Error("the digest is not the hash of the keys in order")
	}
	if _, err := NewMembers(m, 2); !errors.Is(err, ErrRingSize) {
		t.Errorf("got error %v past the limit", err)
	}
	if _, err := NewMembers(append(m, m[0]), 4); !errors.Is(err, ErrDuplicate) {
		t.Errorf("got error %v for a repeated key", err)
	}
}

func TestEachRunsEveryWorkerAtOnce(t *testing.T) {
	for _, c := range [][2]int{{1, 5}, {4, 9}, {8, 3}, {2, 0}} {
		synctest.Test(t, func(t *testing.T) {
			workers, n := c[0], c[1]
			started, release, calls := make(chan int, n), make(chan struct{}), make([]int, n)
			go Each(workers, n, func(i int) {
				started <- i
				<-release
				calls[i]++
			})
			synctest.Wait()
			if len(started) != min(workers, n) {
				t.Errorf("%d workers, %d calls: %d run at once", workers, n, len(started))
			}
			close(release)
			synctest.Wait()
			if !slices.Equal(calls, slices.Repeat([]int{1}, n)) {
				t.Errorf("%d workers: the calls ran %v times", workers, calls)
			}
		})
	}
}
