package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/internal/system/freeport"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

func init() {
	commands["store"], commands["killstore"], commands["storecert"] = startStore, killStore, storeCertificate
}

// TestGatewayScripts runs the scripts that need a Kubo node, at $KUBO.
func TestGatewayScripts(t *testing.T) {
	kubo := storetest.StartKubo(t)
	testscript.Run(t, testscript.Params{Dir: "testdata/gateway", Cmds: commands, RequireExplicitExec: true, Setup: func(env *testscript.Env) error {
		env.Setenv("KUBO", kubo.API)
		return nil
	}})
}

// runningStores maps a script's folder and a variable to what kills its store.
var runningStores sync.Map

// store VARIABLE FLAGS... starts "spoq store serve" and sets the variable to its
// URL. It takes a free port, or the one that the variable's last store had.
func startStore(ts *testscript.TestScript, _ bool, args []string) {
	listen := ts.Getenv(args[0] + "_LISTEN")
	if listen == "" {
		port, err := freeport.Take()
		ts.Check(err)
		ts.Defer(func() { _ = port.Release() }) // nothing was written to it
		listen = port.Address()
	}
	server := exec.Command("spoq", append([]string{"store", "serve", "--json", "--listen", listen}, args[1:]...)...)
	server.Dir, server.Stderr = ts.MkAbs("."), os.Stderr
	out, err := server.StdoutPipe()
	ts.Check(err)
	ts.Check(server.Start())
	kill := sync.OnceFunc(func() {
		_ = server.Process.Kill() // it may have ended by itself
		_ = server.Wait()         // which reports the kill
	})
	ts.Defer(kill)
	runningStores.Store(ts.MkAbs(args[0]), kill)
	var started struct{ URL, Listen, Error string }
	if err := json.NewDecoder(out).Decode(&started); err != nil || started.Error != "" {
		ts.Fatalf("the store did not start: %v %s", err, started.Error)
	}
	ts.Setenv(args[0], started.URL)
	ts.Setenv(args[0]+"_LISTEN", started.Listen)
}

// killstore VARIABLE ends a store as kill -9 does.
func killStore(ts *testscript.TestScript, _ bool, args []string) {
	kill, _ := runningStores.LoadAndDelete(ts.MkAbs(args[0]))
	kill.(func())()
}

// storecert CERT KEY writes a self-signed certificate for 127.0.0.1.
func storeCertificate(ts *testscript.TestScript, _ bool, args []string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	ts.Check(err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	ts.Check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
}
