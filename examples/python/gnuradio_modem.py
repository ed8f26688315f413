"""Our modem inside a GNU Radio flowgraph: two users collide in GNU Radio's channel models.

Run it with the Python that has GNU Radio. docs/python.md says how to install the package there.
"""

import sys

import numpy as np
import pmt
from gnuradio import blocks, channels, gr

import pnc_sdr as pnc


class BurstSource(gr.sync_block):
    """Sends each list of packets as one burst that is to collide, and then ends."""

    def __init__(self, user, bursts):
        super().__init__("pnc_burst_source", in_sig=None, out_sig=[np.complex64])
        self.transmitter, self.bursts = pnc.Transmitter(user), iter(bursts)
        self.waiting = np.zeros(1000, np.complex64)

    def work(self, _inputs, outputs):
        if len(self.waiting) == 0:
            packets = next(self.bursts, None)
            if packets is None:
                return -1  # GNU Radio's WORK_DONE
            self.waiting = np.pad(self.transmitter.transmit(packets, colliding=True), (0, 5000))
        count = min(len(outputs[0]), len(self.waiting))
        outputs[0][:count], self.waiting = self.waiting[:count], self.waiting[count:]
        return count


class RelayReceiver(gr.sync_block):
    """Decodes the XOR of each pair of packets, and sends it on as a PDU."""

    def __init__(self):
        super().__init__("pnc_relay_receiver", in_sig=[np.complex64], out_sig=None)
        self.receiver, self.decoded = pnc.Receiver(), []
        self.message_port_register_out(pmt.intern("pdus"))

    def work(self, inputs, _outputs):
        for burst in self.receiver.receive(inputs[0]):
            for packet in filter(None, burst.packets):
                self.decoded.append(packet.data)
                vector = pmt.init_u8vector(len(packet.data), list(packet.data))
                self.message_port_pub(pmt.intern("pdus"), pmt.cons(pmt.intern(packet.source), vector))
        return len(inputs[0])


# [user, burst, packet, byte]
data = np.random.default_rng(1).integers(256, size=(2, 5, 8, pnc.Transmitter().packet_bytes), dtype=np.uint8)
source_a, source_b = BurstSource("a", data[0]), BurstSource("b", data[1])
path_a = channels.channel_model(noise_voltage=0.04, frequency_offset=2e-5, taps=[1, 0.2j], noise_seed=1)
path_b = channels.channel_model(noise_voltage=0.0, frequency_offset=-1e-5, taps=[0.6 - 0.6j, 0, 0.2])
air, relay = blocks.add_cc(), RelayReceiver()

flowgraph = gr.top_block()
flowgraph.connect(source_a, path_a, (air, 0))
flowgraph.connect(source_b, path_b, (air, 1))
flowgraph.connect(air, relay)
flowgraph.run()

expected = [packet.tobytes() for burst in data[0] ^ data[1] for packet in burst]
print(f"The relay decoded {sum(xor in expected for xor in relay.decoded)} of {len(expected)} XORs.")
sys.exit(relay.decoded != expected)
