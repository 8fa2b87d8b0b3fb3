"""The schemes, named as text so that the command's help loads quickly."""

SCHEMES = {
    "money": "bloqs.protocols:Money",
    "mac": "bloqs.protocols:Mac",
    "encryption": "bloqs.protocols:BitEncryption",
    "public-key": "bloqs.protocols:PublicKeyEncryption",
}
# No bound of the MAC depends on the length of a message.
USUAL_INPUT_BITS = {"mac": 128}
