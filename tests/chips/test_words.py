"""The datasheets' own example words, as literals."""

import pytest

import el_gamma
from boards import AD8385, EL5625, el5325a, words, write_board
from el_gamma import RefusedError
from el_gamma.chips import ad8385, decode, el5625
from el_gamma.chips import el5325a as el5325a_words

EL5625_ADDRESSES = {
    "A": 0x0000,
    "B": 0x0800,
    "C": 0x1000,
    "D": 0x1800,
    "E": 0x2000,
    "F": 0x2800,
    "G": 0x3000,
    "H": 0x3800,
    "I": 0x4000,
    "J": 0x4800,
    "K": 0x5000,
    "L": 0x5800,
    "M": 0x6000,
    "N": 0x6800,
    "O": 0x7000,
    "P": 0x7800,
    "Q": 0x8000,
    "R": 0x8800,
    "VCOM": 0x9000,  # by Table 4's address column; its bit columns drop A4
}


@pytest.mark.parametrize(("channel", "word"), EL5625_ADDRESSES.items())
def test_el5625_table_4(channel, word):
    assert el5625.channel_word(channel, 0) == word
    assert decode("EL5625", word | 0x7FF) == {"channel": channel, "code": 2047}


@pytest.mark.parametrize(
    ("trim_mv", "internal", "external"),
    [
        (13.5, 0x9801, 0x9881),
        (-24.3, 0x9802, 0x9882),
        (43.74, 0x9804, 0x9884),
        (-78.73, 0x9808, 0x9888),
        (141.7, 0x9810, 0x9890),
    ],
)
def test_el5625_table_3(trim_mv, internal, external):
    assert el5625.control_word(trim_mv=trim_mv) == internal
    assert el5625.control_word(trim_mv=trim_mv, external=True) == external
    assert decode("EL5625", external) == {"oscillator": "external", "trim_mv": trim_mv}


@pytest.mark.parametrize(
    ("channel", "code", "external", "word"),
    [
        ("A", 0, False, 0x0000),
        ("A", 1023, False, 0x03FF),
        ("A", 512, False, 0x0200),
        ("D", 513, False, 0x0E01),  # the table calls this row C
        ("C", 513, False, 0x0A01),
        ("H", 31, False, 0x1C1F),
        ("H", 31, True, 0x5C1F),
    ],
)
def test_el5325a_table_3(channel, code, external, word):
    assert el5325a_words.channel_word(channel, code, external=external) == word


def test_ad8385_truth_table():
    assert ad8385.dac_word("VAO2", 0xA5) == 0b0000_1010_0101
    assert ad8385.dac_word("VAO1", 0xA5) == 0b1000_1010_0101
    modes = [ad8385.mode_word(grounded=g, thermal_switch=t) for g in (False, True) for t in (False, True)]
    assert modes == [0b010 << 9, 0b011 << 9, 0b110 << 9, 0b111 << 9]


@pytest.mark.parametrize(("part", "word"), [("EL5625", 0xA000), ("EL5625", 0x9840), ("EL5325A", 0x3000)])
def test_undefined_words_are_called_so(part, word):
    assert list(decode(part, word)) == ["undefined"]


def test_one_control_setting_keeps_the_other():
    with el_gamma.open_board(write_board(EL5625 + "trim_mv = -24.3\n")) as board:
        assert words(board.set({"oscillator": "external"})) == [0x9882]
    with el_gamma.open_board("board.toml") as board:
        assert words(board.set({"trim_mv": 141.7})) == [0x9890]
        assert words(board.apply({"A": 7.12})) == [0x9890, 0x0400]
        with pytest.raises(RefusedError, match=r"nearest is 13\.5"):
            board.set({"trim_mv": 13})
        assert words(board.set({"trim_mv": "0.0135V"}) + board.set({"trim_mv": "13.5mV"})) == [0x9881] * 2


def test_the_oscillator_bit_rides_in_every_el5325a_word():
    with el_gamma.open_board(write_board(el5325a("u", 'oscillator = "external"'))) as board:
        assert words(board.set({"H": 31, "A": 0}, codes=True)) == [0x5C1F, 0x4000]
        assert words(board.set({"oscillator": "internal"})) == [0x0000]


def test_an_ad8385_gets_a_mode_word_after_every_opening():
    write_board(AD8385 + 'thermal_switch = "off"\n')
    for _ in range(2):
        with el_gamma.open_board("board.toml") as board:
            assert words(board.set({"VAO1": 6.56})) == [0x400, 0x880]
            assert words(board.set({"VAO2": 4.02})) == [0x001]


def test_vao1_does_not_release_grounded_outputs_unasked():
    with el_gamma.open_board(write_board(AD8385)) as board:
        assert words(board.set({"VAO1": 4.0, "outputs": "grounded"})) == [0x600, 0x800, 0xE00]
        with pytest.raises(RefusedError, match="outputs=normal"):
            board.set({"VAO1": 5.0})
        assert words(board.set({"thermal_switch": "off"})) == [0xC00]
        assert words(board.restore()) == [0xC00]
        assert words(board.set({"VAO1": 4.02, "outputs": "normal"})) == [0x400, 0x801]
