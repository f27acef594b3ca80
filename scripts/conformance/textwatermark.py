"""Runs PyPI's textwatermark on the cases that textwatermark.ts sends as JSON."""

import json
import sys

from textwatermark.defines import WMMethod, WMMode
from textwatermark.main import TextWatermark
from textwatermark.template_type import WMTemplateType


def write(settings, cover, message):
    marker = TextWatermark(
        WMMode[settings["wm_mode"]],
        settings["wm_base"],
        settings["start_at"],
        settings["wm_loop"],
        settings["wm_flag_bit"],
    )
    key = settings["confusables_chars_key"]
    if settings["tpl_type"]:
        marker.set_tpl_type(WMTemplateType[settings["tpl_type"]], key)
    else:
        marker.set_tpl(settings["confusables_chars"], WMMethod[settings["method"]], key)
    marker.set_wm_max(settings["wm_max"])
    marker.set_text(cover)
    return marker.insert_watermark(message), marker.export_params()


def read(text, params):
    try:
        return TextWatermark.retrieve_watermark(text, params)
    except ValueError:
        return None


def answer(case):
    marked, params = write(case["settings"], case["cover"], case["message"])
    return {
        "marked": marked,
        "params": params,
        "fromOwn": read(marked, params),
        "fromOurs": read(case["marked"], case["params"]),
    }


tables = {template.name: template.value.CONFUSABLES_CHARS for template in WMTemplateType}
json.dump({"tables": tables, "answers": [answer(case) for case in json.load(sys.stdin.buffer)]}, sys.stdout)
