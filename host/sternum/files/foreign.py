"""Formats that are not read, each with the way to get its samples out."""

import re

_TO_EDF = "convert it to EDF, for example with BioSig's save2gdf"
_XML = rb"(\xef\xbb\xbf)?\s*<.*?"

# How it begins, its extensions, and what to say.
_FOREIGN: tuple[tuple[bytes | None, tuple[str, ...], str], ...] = (
    (rb"%PDF-", (), "a PDF, which holds a drawing and no samples: export the recording as CSV or EDF"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", (), "a picture, which holds no samples: export the recording as CSV"),
    (rb"\x89HDF", (".h5", ".hdf5", ".nwb"), "an HDF5 file: save its signal as text or .npy, for example with h5py"),
    (rb"# Created by Octave", (), "in Octave's text format: save it again with save -v7"),
    (rb"RIFF....WAVE|fLaC|OggS", (".mp3",), "a sound file (WAV or the like): save its samples as text or .npy"),
    (rb"PAR1", (), "a Parquet file: save it as CSV, for example with pandas"),
    (rb"ARROW1|FEA1", (), "a Feather file: save it as CSV, for example with pandas"),
    (rb"\x80[\x02-\x05]", (".pkl", ".pickle"), "a Python pickle, which is never loaded: save it as CSV or .npz"),
    (rb"SQLite format 3", (), "an SQLite database: export its table as CSV"),
    (rb"RD[XA]\d\n|X\n\0\0\0", (".rds", ".rdata", ".rda"), "an R data file: save it with write.csv"),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", (), "a 7z, RAR, Zstandard or tar archive: unpack it first"),
    (rb"XDF:", (".xdf",), "an XDF file of Lab Streaming Layer: load it with pyxdf, and save one stream as CSV"),
    (rb"TDSm", (".tdms",), "a LabVIEW TDMS file: save it as text or as a workbook"),
    (rb"CFWB", (".adicht", ".adidat"), "a LabChart file: export it as LabChart text or MATLAB"),
    (None, (".smr", ".smrx"), "a Spike2 file: export it as text, MATLAB or EDF"),
    (rb"Brain ?Vision", (".vhdr", ".vmrk", ".eeg"), "a BrainVision recording: export it as EDF, for example with MNE"),
    (None, (".fif", ".set", ".fdt", ".cnt"), "an MNE, EEGLAB or Neuroscan file: export it as EDF"),
    (rb"GDF \d", (), f"a GDF file: {_TO_EDF}"),
    (rb".{16}SCPECG", (".scp",), f"an SCP-ECG file: {_TO_EDF}"),
    (rb"@ {1,2}MFE?R ", (".mwf",), f"an MFER file: {_TO_EDF}"),
    (rb"ALIVE\0", (".atc",), "an AliveCor ATC file: convert it to EDF with AliveCor's ATCpy"),
    (rb"POLY SAMPLE", (".poly5",), "a TMSi Poly5 file: export it as EDF"),
    (rb"ANN  1\.0", (), "an ISHNE annotation file: give the .ecg file that it belongs to"),
    (rb".{8}\.FIT", (), "a FIT activity file, which holds no waveform: export the ECG from the device's app as CSV"),
    (None, (".vital",), "a VitalDB file: export it from Vital Recorder as CSV or EDF"),
    (None, (".atr", ".qrs"), "a WFDB annotation file: give the record's .hea file"),
    (None, (".acq",), "not an AcqKnowledge file of a known version: save it from AcqKnowledge as text"),
    (_XML + rb"<RestingECG", (), "GE MUSE XML: export it as HL7 aECG or DICOM"),
    (_XML + rb"<restingecgdata", (), "Philips Sierra XML: export it as HL7 aECG or DICOM"),
    (_XML + rb"HealthData", (), "Apple Health's XML: give a CSV file from the export's electrocardiograms folder"),
    (_XML + rb"office:spreadsheet", (), "a workbook saved as XML: save it as .xlsx or CSV"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", (), "an HTML page: download the file itself, or save it as CSV"),
    (rb"version https://git-lfs", (), "a Git LFS pointer: fetch the file itself with git lfs pull"),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', (".json", ".jsonl"), "JSON, not a table: save the samples as CSV"),
)


def identify(start: bytes, suffix: str) -> str | None:
    """What the file is and what to do about it, by its first bytes or else its extension."""
    by_content = (advice for pattern, _, advice in _FOREIGN if pattern and re.match(pattern, start, re.DOTALL))
    by_name = (advice for _, suffixes, advice in _FOREIGN if suffix in suffixes)
    return next(by_content, None) or next(by_name, None)
