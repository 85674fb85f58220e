package cli

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/pprof"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/node"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/nodefile"
)

func init() { register(nodeCommand) }

func nodeCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use:     "node",
		GroupID: groupSetup,
		Short:   "Make and run a node of the ledger",
		Long: `Make and run a node of the ledger. It is a validator while the administrators list its
key, and otherwise serves readers and passes their calls on. It needs no wallet.`,
		Example: `  spoq node init --dir ./node --name acme --peer-address node.example.com:8761
  spoq node join --dir ./node founding.txt
  spoq node run --dir ./node`,
	}, nodeInitCommand(a), nodeJoinCommand(a), nodeRunCommand(a))
}

func nodeInitCommand(a *app) *cobra.Command {
	var (
		dir    string
		listen listenFlags
		rate   float64
		dial   []string
		s      = node.DefaultSettings()
	)
	command := &cobra.Command{
		Use:   "init --dir DIR --name NAME",
		Short: "Make a node's keys, settings and card",
		Long: `Make a node's keys, its settings.json and its card.txt in a folder. The card is public:
send it to an administrator, for "spoq network found" or "spoq validator add". The keys
never leave the folder. To change a setting later, edit the file and start the node again.`,
		Example: `  spoq node init --dir ./node --name acme
  spoq node init --dir ./node --name acme --peer-address node.example.com:8761 --peer-listen :8761 \
      --listen :8443 --url https://node.example.com:8443 --tls-cert cert.pem --tls-key key.pem`,
		Args: arguments(),
	}
	command.RunE = a.run(func(context.Context, []string) (err error) {
		if s.Dial, err = parseDial(dial); err != nil {
			return err
		}
		if command.Flags().Changed("rate") {
			s.ReadRate, s.SubmitRate = rate, rate
		}
		if s.Listen = listen.address; listen.certificate != "" || listen.key != "" {
			if s.TLSCert, err = filepath.Abs(listen.certificate); err == nil {
				s.TLSKey, err = filepath.Abs(listen.key)
			}
			if err != nil {
				return err
			}
		}
		card, err := node.Init(dir, s)
		if err != nil {
			return nodeError(err)
		}
		result := struct {
			Name string            `json:"name"`
			Key  entries.PublicKey `json:"key"`
			Card string            `json:"card"`
		}{card.Name, card.Key, filepath.Join(dir, node.CardFile)}
		return a.print(result, fmt.Sprintf("Made the node %s, with the key %v", card.Name, card.Key), "Send its card to an administrator: "+result.Card)
	})
	addNodeDir(command, &dir)
	flags := command.Flags()
	flags.StringVar(&s.Name, "name", "", "the node's `name`, of letters, digits, dots and hyphens")
	flags.StringVar(&s.PeerAddress, "peer-address", s.PeerAddress, "the `address` at which other nodes reach this one")
	flags.StringVar(&s.PeerListen, "peer-listen", "", "the `address` to listen on for other nodes (default --peer-address)")
	listen.addFlags(command, s.Listen)
	flags.StringVar(&s.URL, "url", "", "the `URL` by which clients call the node, for its card")
	flags.Float64Var(&rate, "rate", 0, fmt.Sprintf("the `number` of reads, and of submissions, that a client may make in a second; 0 is no limit (default %v and %v)", s.ReadRate, s.SubmitRate))
	addDial(command, &dial)
	require(command, "name")
	return command
}

func nodeJoinCommand(a *app) *cobra.Command {
	var (
		dir         string
		cards, dial []string
	)
	command := &cobra.Command{
		Use:   "join --dir DIR FOUNDING",
		Short: "Give a node its network",
		Long: `Check a founding file, and make it the node's first state. Compare the network's ID with
the one that you expect. The node will call the founders and each --peer, and fetch what
has happened since. Run it again to add peers, and then start the node again.`,
		Example: `  spoq node join --dir ./node founding.txt
  spoq node join --dir ./node founding.txt --peer other/card.txt`,
		Args: arguments("FOUNDING"),
		RunE: a.run(func(_ context.Context, args []string) (err error) {
			var with node.Joining
			if with.Dial, err = parseDial(dial); err != nil {
				return err
			}
			for _, path := range cards {
				file, err := readArmored(path, armor.Card)
				if err != nil {
					return err
				}
				card, err := nodefile.ParseCard(file)
				if err != nil {
					return badUsage("%s: %w", path, err)
				}
				with.Peers = append(with.Peers, card)
			}
			file, err := openInput(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			joined, err := node.Join(dir, file, with)
			if err != nil {
				return nodeError(err)
			}
			role := "as one of its founders"
			if !joined.Founder {
				role = "and is not one of its founders"
			}
			return a.print(joined, fmt.Sprintf("The node has joined the network %v %s. It calls %s.", joined.Network, role, count(len(joined.Peers), "peer")))
		}),
	}
	addNodeDir(command, &dir)
	command.Flags().StringArrayVar(&cards, "peer", nil, "the card `file` of another node to call; may repeat")
	addDial(command, &dial)
	return command
}

func nodeRunCommand(a *app) *cobra.Command {
	var dir, profile string
	command := &cobra.Command{
		Use:   "run --dir DIR",
		Short: "Run a node until interrupted",
		Long: `Run a node until interrupted. It may be killed at any moment, and goes on from there.
Never run one node's keys in two places: that counts as a dishonest validator.`,
		Example: "  spoq node run --dir ./node",
		Args:    arguments(),
		RunE: a.run(func(ctx context.Context, _ []string) error {
			tuneCollector()
			if profile != "" {
				file, err := os.OpenFile(profile, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
				if err != nil {
					return usageError{err}
				}
				defer file.Close()
				if err := pprof.StartCPUProfile(file); err != nil {
					return err
				}
				defer pprof.StopCPUProfile()
			}
			return nodeError(node.Run(ctx, dir, log.New(a.stderr, "spoq: ", log.LstdFlags|log.Lmsgprefix), func(ready node.Ready) error {
				return printReady(a, ready, fmt.Sprintf("The node %s is serving at %s", ready.Name, ready.URL))
			}))
		}),
	}
	addNodeDir(command, &dir)
	command.Flags().StringVar(&profile, "cpu-profile", "", "a new `file` for a CPU profile, as \"go tool pprof\" reads it")
	return command
}

// tuneCollector spends the memory that a node may have on fewer collections,
// unless the operator has chosen.
func tuneCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(300)
		debug.SetMemoryLimit(352 << 20)
	}
}

func addNodeDir(command *cobra.Command, dir *string) {
	command.Flags().StringVar(dir, "dir", "", "the node's `folder`")
	require(command, "dir")
}

func addDial(command *cobra.Command, dial *[]string) {
	command.Flags().StringArrayVar(dial, "dial", nil, "`NAME=HOST:PORT`: call that peer there, and not where its card says; may repeat")
}

func parseDial(flags []string) (map[string]string, error) {
	dial := map[string]string{}
	for _, flag := range flags {
		name, address, found := strings.Cut(flag, "=")
		if _, twice := dial[name]; !found || twice {
			return nil, badUsage("--dial is NAME=HOST:PORT, once for each name")
		}
		dial[name] = address
	}
	return dial, nil
}

func nodeError(err error) error {
	if _, input := errors.AsType[node.InputError](err); input {
		return usageError{err}
	}
	return err
}
