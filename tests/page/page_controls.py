"""The bench page's controls, as a user finds them."""

from playwright.sync_api import expect

from boards import CURVE


def slider(page, pin):
    return page.get_by_role("slider", name=f"gamma.{pin}", exact=True)


def field(page, pin, kind="volts"):
    return page.get_by_label(f"gamma.{pin} {kind}")


def enter(box, text):
    box.fill(text)
    box.press("Enter")


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def refusal_beside(page, pin):
    return page.locator(f'[data-channel="gamma.{pin}"] + [role=alert]')


def take_point(page, pin):
    """Press on a point, and give a function that moves it by volts. The scale is measured from two other points."""

    def centre(pin):
        point = page.locator(f'[data-point="gamma.{pin}"]')
        expect(point).to_be_visible()
        box = point.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    pixels_per_volt = (centre("R")[1] - centre("A")[1]) / (CURVE["A"] - CURVE["R"])
    x, y = centre(pin)
    page.mouse.move(x, y)
    page.mouse.down()
    return lambda volts, steps=1: page.mouse.move(x, y - volts * pixels_per_volt, steps=steps)


def release(page):
    with page.expect_response("**/api/let-go"):
        page.mouse.up()


def answer(page, label):
    page.get_by_role("alertdialog").get_by_role("button", name=label, exact=True).click()


def wait_until_sent(page):
    page.evaluate("""async () => {
        const { isSending } = await import("/static/commands.js");
        do await new Promise((done) => setTimeout(done)); while (isSending());
    }""")


def drag_slider(page, control, *pixels):
    """Press on its middle, move by each number of pixels in turn, and let go."""
    control.hover()
    box = control.bounding_box()
    x, y = round(box["x"] + box["width"] / 2), box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    for distance in pixels:
        page.mouse.move(x := x + distance, y)
    release(page)
