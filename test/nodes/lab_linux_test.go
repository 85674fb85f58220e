package nodes

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// A lab is some hosts on one switch, each in a network namespace. None has a
// route to anything else, this machine included.
type lab struct {
	*testing.T
	dir    string
	prefix string // of its namespaces
	hosts  map[string]*host
}

// A host is a folder and a shell. Its name in the lab's DNS is NAME.example, for
// which it has cert.pem and key.pem. Every host trusts all those certificates.
type host struct {
	dir    string
	input  *os.File
	output *os.File
	lines  *bufio.Reader
}

func newLab(t *testing.T, names ...string) *lab {
	for _, program := range []string{"ip", "bash", "mount", "curl"} {
		testenv.Program(t, program)
	}
	l := &lab{T: t, dir: t.TempDir(), prefix: "spoq-test-" + rand.Text()[:10] + "-", hosts: map[string]*host{}}
	hub := l.namespace("switch")
	l.ip("-n %s link add hub up type bridge", hub)
	table, trusted := "127.0.0.1 localhost\n", []byte{}
	for i, name := range names {
		own, address := l.namespace(name), fmt.Sprint("10.77.0.", i+1)
		l.ip("-n %s link add port%d type veth peer name eth0 netns %s", hub, i, own)
		l.ip("-n %s link set port%d master hub up", hub, i)
		l.ip("-n %s address add %s/24 dev eth0", own, address)
		l.ip("-n %s link set eth0 up", own)
		l.ip("-n %s link set lo up", own)
		l.check(os.Mkdir(filepath.Join(l.dir, name), 0o700))
		table, trusted = table+address+" "+name+".example\n", append(trusted, l.certify(name)...)
	}
	l.write("hosts", []byte(table))
	l.write("trusted.pem", trusted)
	for _, name := range names {
		l.boot(name)
	}
	return l
}

func (l *lab) check(err error) {
	if err != nil {
		l.Helper()
		l.Fatal(err)
	}
}

func (l *lab) write(name string, data []byte) {
	l.check(os.WriteFile(filepath.Join(l.dir, name), data, 0o600))
}

func (l *lab) ip(format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	if out, err := exec.Command("ip", strings.Fields(line)...).CombinedOutput(); err != nil {
		l.Fatalf("ip %s: %v\n%s", line, err, out)
	}
}

func (l *lab) namespace(name string) string {
	name = l.prefix + name
	if out, err := exec.Command("ip", "netns", "add", name).CombinedOutput(); err != nil {
		testenv.Missing(l, "root, to make network namespaces: "+string(out))
	}
	l.Cleanup(func() { l.ip("netns delete %s", name) })
	return name
}

func (l *lab) certify(name string) []byte {
	public, private, err := ed25519.GenerateKey(nil)
	l.check(err)
	template := &x509.Certificate{DNSNames: []string{name + ".example"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour)}
	template.Subject.CommonName = name
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	l.check(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	l.check(err)
	certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	l.write(name+"/cert.pem", certificate)
	l.write(name+"/key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	return certificate
}

// boot starts a host's shell, which takes its jobs with it when its input ends.
func (l *lab) boot(name string) {
	h := &host{dir: filepath.Join(l.dir, name)}
	shell, trusted := exec.Command("ip", "netns", "exec", l.prefix+name, "bash", "--norc"), filepath.Join(l.dir, "trusted.pem")
	shell.Dir, shell.SysProcAttr = h.dir, &syscall.SysProcAttr{Setpgid: true}
	shell.Env = []string{
		"PATH=" + filepath.Dir(spoqbinary.Path(l)) + ":" + os.Getenv("PATH"), "HOME=" + h.dir, "SSL_CERT_FILE=" + trusted, "CURL_CA_BUNDLE=" + trusted,
	}
	var (
		stdin, stdout *os.File
		err           error
	)
	stdin, h.input, err = os.Pipe()
	l.check(err)
	defer stdin.Close()
	h.output, stdout, err = os.Pipe()
	l.check(err)
	defer stdout.Close()
	shell.Stdin, shell.Stdout, shell.Stderr, h.lines = stdin, stdout, stdout, bufio.NewReader(h.output)
	l.check(shell.Start())
	l.Cleanup(func() {
		l.check(syscall.Kill(-shell.Process.Pid, syscall.SIGKILL))
		_ = shell.Wait() // it was killed
		// The pipe ends when the last of its jobs has.
		_ = h.output.SetReadDeadline(time.Now().Add(time.Minute))
		if rest, _ := h.lines.ReadString(0); l.Failed() {
			l.Logf("%s had also printed:\n%s", name, rest)
		}
		h.input.Close()
		h.output.Close()
	})
	l.hosts[name] = h
	// `ip netns exec` gives the shell mounts of its own.
	l.run(name, "trap 'kill -KILL 0' EXIT; mount --bind ../hosts /etc/hosts")
}

// run types a line into a host's shell. It must succeed. The result is what the
// host has printed since the last line, its jobs included.
func (l *lab) run(name, line string) string {
	l.Helper()
	const mark = "\x01status "
	h := l.hosts[name]
	_, err := fmt.Fprintf(h.input, "{ %s\n} </dev/null; echo \"%s$?\"\n", line, mark)
	l.check(err)
	l.check(h.output.SetReadDeadline(time.Now().Add(5 * time.Minute)))
	for out := ""; ; {
		text, err := h.lines.ReadString('\n')
		text, status, ended := strings.Cut(text, mark)
		out += text
		if code, _ := strconv.Atoi(strings.TrimSpace(status)); err != nil || code != 0 {
			l.Fatalf("%s$ %s\n%sexit status %d, %v", name, line, out, code, err)
		}
		if ended {
			return out
		}
	}
}
