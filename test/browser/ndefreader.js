// A stand-in for Web NFC. The test gives it the functions nfcRead and nfcWrite, which
// talk to the tag in APDUs as a phone does.
const bytesOf = (text) => Uint8Array.from(atob(text ?? ""), (c) => c.charCodeAt(0));

// A phone that has no scan running follows the link of the tag that is held to it.
globalThis.scans = 0;
let allowed = false;

globalThis.NDEFReader = class {
  async scan({ signal } = {}) {
    if (!(allowed ||= globalThis.event?.type === "click")) throw new DOMException("only a tap can ask for NFC", "NotAllowedError");
    scans++;
    signal?.addEventListener("abort", () => scans--);
    if (!this.onreading) return;
    nfcRead().then(
      ({ UID, Records }) => {
        const records = Records.map((r) => ({ recordType: r.RecordType, mediaType: r.MediaType || null, data: new DataView(bytesOf(r.Data).buffer) }));
        if (!signal.aborted) this.onreading({ serialNumber: UID, message: { records } });
      },
      () => signal.aborted || this.onreadingerror({}),
    );
  }

  async write({ records: [record, ...more] }) {
    if (more.length || (record.recordType === "mime") !== "mediaType" in record) throw new TypeError("not a record that can be written");
    await nfcWrite({ RecordType: record.recordType, MediaType: record.mediaType ?? "", Data: btoa(String.fromCharCode(...record.data)) });
  }
};
