"""Times GNU Radio's single-user OFDM receiver, digital.ofdm_rx, which decodes no channel code.

It gets our transform size, prefix and subcarriers, QPSK, and packets back to back at 20 dB.
Usage: gnuradio_receiver.py SECONDS. Prints samples per CPU-second, and the share of packets that
passed their CRC.
"""

import sys
import time

import numpy
from gnuradio import blocks, digital, gr

FFT_SIZE = 128
PILOTS = (-46, -33, -20, -7, 7, 20, 33, 46)
DATA = [carrier for carrier in range(-52, 53) if carrier != 0 and carrier not in PILOTS]
LENGTH_TAG = "packet_length"
WAVEFORM = dict(
    fft_len=FFT_SIZE,
    cp_len=16,
    packet_length_tag_key=LENGTH_TAG,
    occupied_carriers=(DATA,),
    pilot_carriers=(PILOTS,),
    pilot_symbols=((1, 1, -1, 1, -1, 1, 1, -1),),
    bps_payload=2,
)
# Longer packets are cheaper for each sample, but overrun GNU Radio's default buffers.
PACKET_BYTES = 572
PACKETS = 1000
SNR = 100.0


def run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    started = time.process_time()
    graph.run()
    return time.process_time() - started


def received_samples():
    random = numpy.random.default_rng(1)
    payload = random.integers(256, size=PACKETS * PACKET_BYTES).tolist()
    sink = blocks.vector_sink_c()
    packets = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PACKET_BYTES, LENGTH_TAG)
    run(blocks.vector_source_b(payload), packets, digital.ofdm_tx(**WAVEFORM), sink)
    sent = numpy.array(sink.data())
    noise_power = numpy.mean(abs(sent) ** 2) * FFT_SIZE / (len(DATA) + len(PILOTS)) / SNR
    noise = random.normal(scale=numpy.sqrt(noise_power / 2), size=(len(sent), 2)) @ [1, 1j]
    return (sent + noise).tolist()


def main():
    samples = received_samples()
    runs, seconds, delivered = 0, 0.0, 0
    while seconds < float(sys.argv[1]):
        sink = blocks.vector_sink_b()
        seconds += run(blocks.vector_source_c(samples), digital.ofdm_rx(**WAVEFORM), sink)
        delivered += len(sink.data())
        runs += 1
    print(runs * len(samples) / seconds, delivered / (runs * PACKETS * PACKET_BYTES))


main()
