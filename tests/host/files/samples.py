"""A small file in each binary format. Each holds a name and a birth date, which must not come out."""

import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pydicom
from odf import opendocument, table
from scipy.io import savemat

from tests.host.files.tables import NAME


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def mat5(variables, compressed=True):
    return saved(savemat, {**variables, "patient": NAME}, do_compression=compressed)


def mat73(variables, extend=None):
    """As MATLAB lays it out: axes reversed, text as numbers, and a cell as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                put(node, key, inner)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif np.asarray(value).dtype.kind == "O":
            store = group.file.require_group("#refs#")
            cells = [[put(store, str(len(store)), cell).ref] for cell in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=512) as file:
        for name, value in {**variables, "patient": NAME}.items():
            put(file, name, value)
        if extend:
            extend(file)
    return b"MATLAB 7.3 MAT-file".ljust(128) + content.getvalue()[128:]


def cell(*values):
    array = np.empty(len(values), object)
    array[:] = values
    return array


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = NAME
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def ods(sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                words = {"valuetype": "string", "stringvalue": value}
                line.addElement(
                    table.TableCell(**(words if isinstance(value, str) else {"valuetype": "float", "value": value}))
                )
    return saved(book.write)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def ishne(counts, fs=200, codes=(6, 15, 1), step_nv=2500, stated=None, day=(25, 3, 2024), comment=b"seen by Dr X"):
    leads = counts.shape[1]

    def twelve(values):
        return struct.pack("<12h", *[*values[:leads], *[-9] * 12][:12])

    header = struct.pack("<4ih", len(comment), len(counts) if stated is None else stated, 522, 522 + len(comment), 1)
    header += struct.pack("<40s40s20s2h", *NAME.encode().split(), b"42", 2, 0)
    header += struct.pack("<13h", 12, 8, 1964, *day, 1, 4, 2024, 14, 3, 22, leads)
    header += (
        twelve([*codes, *[0] * 12]) + twelve([1] * 12) + twelve([step_nv] * 12) + struct.pack("<h40sh", 0, b"", fs)
    )
    return b"ISHNE1.0\0\0" + header.ljust(512, b"\0") + comment + counts.astype("<i2").tobytes()


def lead_set(leads, head="20240325140322.417", step='value="0.004" unit="s"', scale=2.5):
    clock = f'<code code="TIME_ABSOLUTE"/><value xsi:type="GLIST_TS"><head value="{head}"/><increment {step}/></value>'
    sequences = [
        f'<code code="MDC_ECG_LEAD_{name}"/><value xsi:type="SLIST_PQ"><origin value="0.01" unit="mV"/>'
        f'<scale value="{scale}" unit="uV"/><digits>\n{" ".join(map(str, counts))}\n</digits></value>'
        for name, counts in leads.items()
    ]
    inner = "".join(f"<component><sequence>{sequence}</sequence></component>" for sequence in (clock, *sequences))
    return f"<component><sequenceSet>{inner}</sequenceSet></component>"


def aecg(*series):
    median = f"<derivation><derivedSeries>{lead_set({'II': range(300)})}</derivedSeries></derivation>"
    return (
        '<?xml version="1.0"?><AnnotatedECG xmlns="urn:hl7-org:v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
        f'<componentOf><subjectDemographicPerson><name>{NAME}</name><birthTime value="19640812"/>'
        "</subjectDemographicPerson></componentOf>"
        + "".join(f"<component><series>{sets}{median}</series></component>" for sets in series)
        + "</AnnotatedECG>"
    ).encode()


def dicom(change=None):
    """pydicom's own sample: twelve leads of rhythm, and their median beat."""
    data = pydicom.dcmread(pydicom.examples.get_path("waveform"))
    data.PatientName, data.PatientBirthDate = NAME.replace(" ", "^"), "19640812"
    del data.WaveformAnnotationSequence
    if change:
        change(data)
    return saved(data.save_as)


def acq(channels, interval_ms=2.0, compressed=False, markers=0):
    """AcqKnowledge 3.9 for Windows. `channels` has the counts and the rate's divider by name; a count is 0.01 mV."""
    graph = bytearray(13_104)
    struct.pack_into("<hiihhhd", graph, 0, 0, 45, len(graph), len(channels), 0, 0, interval_ms)
    struct.pack_into("<i", graph, 1936, compressed)
    content = bytes(graph)
    for number, (name, (counts, divider)) in enumerate(channels.items()):
        content += struct.pack(
            "<ih40s22x20siddh140xh10x", 262, number, name.encode(), b"mV", len(counts), 0.01, 0, number, divider
        )
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    ticks = [(n * divider, c, v) for c, (counts, divider) in enumerate(channels.values()) for n, v in enumerate(counts)]
    content += b"" if compressed else np.array([value for *_, value in sorted(ticks)], "<i2").tobytes()
    content += struct.pack("<ii", 0, markers)
    content += struct.pack("<4shi", b"\x44\x33\x22\x11", 1, len(NAME)) + NAME.encode()
    if compressed:
        content += bytes(38)
        for counts, _ in channels.values():
            packed = zlib.compress(np.asarray(counts, "<i2").tobytes(), 9)
            content += struct.pack("<44x4i", 0, 0, 2 * len(counts), len(packed)) + packed
    return content
