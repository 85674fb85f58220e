// Package zk lets a chip prove that it is the one a producer enrolled, without
// storing a secret and without revealing one.
//
// SRAM wakes up in a noisy pattern that is particular to the chip. A fuzzy
// extractor turns any such readout into the same secret, and the chip proves
// knowledge of that secret: with Groth16 on BLS12-381, or with a Schnorr proof
// on tags too small for a SNARK.
//
//	producer                tag                       verifier
//	NewSetup      --setup-> EnrollGroth16
//	            <-commitment-
//	Setup.Fingerprint ------- in the signed entry --> NewChallenge
//	                        Prover.Prove  <-challenge-
//	                                      ---proof--> Verify
//
// To talk to a tag, use package clients/nfc, which runs these steps.
//
// A readout is as secret as a private key. A [Prover] and a [Setup] hold no
// secret. Enrol a chip once: every further Prover of the same chip tells more
// about it. Whoever runs [NewSetup] could make false proofs, so a verifier
// takes the fingerprint from the producer's signed entry and never from a tag.
//
// Recovering the secret and the Schnorr prover run in constant time; gnark's
// prover does not. Importing this package turns off gnark's logger, which would write
// to standard output.
//
// All encodings carry a version and are defined in docs/spec/puf.md.
package zk
