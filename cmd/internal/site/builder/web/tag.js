// The way to a tag: Web NFC, or for a HaLo chip WebAuthn. docs/spec/nfc.md has the bytes.

export const hasNFC = () => "NDEFReader" in globalThis;

export const canAsk = (type) => hasNFC() || (type === "halo" && "PublicKeyCredential" in globalThis);

const bytes = (view) => (view ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength) : new Uint8Array());

let holding;

// hold scans for as long as the page is open, and ignores what it reads. A phone that is not
// scanning would follow the link of the tag that is held to it, and so replace a clone's
// verdict by its label's. Only a tap may start the first scan.
function hold() {
  if (holding) return;
  holding = new NDEFReader();
  holding.scan().catch(() => (holding = undefined));
}

// openTag returns a phone.Tag. Call it in a tap's handler.
export function openTag() {
  const open = new AbortController();
  const { signal } = open;
  const close = () => open.abort();
  if (!hasNFC()) return { close, relay: (_, command) => relay(signal, command) };
  hold();

  // Each scan reads the tag afresh.
  const read = () =>
    new Promise((resolve, reject) => {
      const reader = new NDEFReader();
      reader.onreading = ({ serialNumber, message }) =>
        resolve({ uid: serialNumber, records: message.records.map(({ recordType, mediaType, data }) => ({ recordType, mediaType, data: bytes(data) })) });
      reader.onreadingerror = () => reject(new Error("the phone could not read the tag"));
      signal.addEventListener("abort", () => reject(signal.reason));
      reader.scan({ signal }).catch(reject);
    });
  const write = async (_, recordType, mediaType, data) => new NDEFReader().write({ records: [{ recordType, data, ...(mediaType && { mediaType }) }] }, { signal });
  const readLink = () =>
    read().then(
      ({ records }) => (records[0]?.recordType === "url" ? { text: new TextDecoder().decode(records[0].data) } : { problem: "no-code" }),
      () => (signal.aborted ? {} : { problem: "tag" }),
    );
  return { close, read, write, readLink };
}

// The chip takes a credential's ID as its command, and answers in place of a signature.
async function relay(signal, command) {
  const allowCredentials = [{ type: "public-key", id: command, transports: ["nfc"] }];
  const challenge = crypto.getRandomValues(new Uint8Array(32));
  const { response } = await navigator.credentials.get({ signal, publicKey: { allowCredentials, challenge, userVerification: "discouraged", timeout: 60000 } });
  return new Uint8Array(response.signature);
}
