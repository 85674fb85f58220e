// Package nfc talks to the tag on a product.
//
// A verifier calls [OpenReader] and gives [Checkers] to package origin. A
// producer calls [Enroll] and puts the fingerprint into the product's entry.
// [Emulator] stands in for a tag, and defines what a real one must do.
//
//	producer              tag                    verifier
//	Enroll   --setup----> derives its secret
//	         <-commitment-
//	                      derives it again  <-challenge-  Checkers
//	                                        ---proof--->
//
// An Arx HaLo chip signs a challenge instead: see [HaLo].
//
// Plain NFC Forum tags of types 2 and 4 cannot prove anything, but they carry a
// label and small sealed entries ([Read], [Write]) and have a [UID].
//
// Readers are reached through the socket of pcscd, without cgo. Everything that
// a tag sends is treated as hostile. The bytes are in docs/spec/nfc.md.
package nfc
