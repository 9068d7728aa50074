from host_tests.screen.rig import on_screen


def test_a_card_brings_a_block_from_the_second_door(office):
    office.run("people", "add", "Ada")
    office.run("people", "add", "Bob")
    office.write_toml('carry_blocks = true\n[doors.main]\nallow = { everyone = "always" }')
    before = office.contents()

    async def story(user):
        await user.press("down", "r", "i", ms=1500)
        assert user.sees("#log").endswith("granted Bob")
        await user.press("up", "s", "i", ms=1500)
        assert user.sees("#log").endswith("blocks_learned Ada")
        await user.press("down", "i")
        assert user.sees("#log").endswith("denied revoked, Bob")
        await user.press("s")
        assert user.sees("#message") == "At the second door, Bob: revoked."

    on_screen(office, story)
    assert office.contents() == before


def test_without_carry_blocks_the_keys_say_what_to_set(office):
    async def story(user):
        await user.press("s")
        assert "carry_blocks = true" in user.sees("#message")

    office.run("people", "add", "Ada")
    on_screen(office, story)
