from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from hypothesis import given
from hypothesis import strategies as st

from tapgate.seal import Seal

keys = st.binary(min_size=32, max_size=32)
headers = st.binary(min_size=1, max_size=20)


def test_the_example_of_rfc_5297():
    """Appendix A.1."""
    key = bytes.fromhex("fffefdfcfbfaf9f8f7f6f5f4f3f2f1f0f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff")
    header = bytes.fromhex("101112131415161718191a1b1c1d1e1f2021222324252627")
    sealed = Seal(key, header).close(bytes.fromhex("112233445566778899aabbccddee"))
    assert sealed.removeprefix(header).hex() == "85632d07c6e8f37f950acd320a2ecc9340c02b9690c4dc04daef7f6afe5c"


@given(keys, headers, st.binary(min_size=1, max_size=1100))
def test_it_is_the_aes_siv_of_openssl(key, header, text):
    theirs = header + AESSIV(key).encrypt(text, [header])
    assert Seal(key, header).close(text) == theirs
    assert Seal(key, header).open(theirs) == text


@given(keys, headers, st.binary(max_size=40), st.data())
def test_a_changed_or_cut_message_does_not_open(key, header, text, data):
    seal = Seal(key, header)
    sealed = bytearray(seal.close(text))
    assert seal.open(bytes(sealed[: data.draw(st.integers(0, len(sealed) - 1))])) is None
    sealed[data.draw(st.integers(0, len(sealed) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert seal.open(bytes(sealed)) is None
