// A connection to `pnc air`. src/radio/air/socket/protocol.rs describes the messages.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

#include "signal.hpp"

class AirLink {
public:
    // The air's time, in its samples on this device's crystal, counts from the connection.
    double frequency = 0, rate = 0;
    bool lockstep = true;

    AirLink(const std::string &path, const std::string &station, const std::string &ppm, bool two_antennas) {
        sockaddr_un address{AF_UNIX, {}};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (connect(socket_.fd, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0)
            throw std::runtime_error("no `pnc air` is running at " + path);
        const std::string hello = "pnc-air 1 " + station + " device " + ppm + (two_antennas ? " 2" : "");
        write(HELLO, 0, hello.data(), hello.size());

        const auto header = read_header();
        std::string text(header.bytes, ' ');
        read(text.data(), text.size());
        if (header.kind != WELCOME) throw std::runtime_error(text);
        std::string pace;
        std::istringstream(text) >> frequency >> rate >> pace;
        lockstep = pace == "lockstep";
        origin_ = header.time;
    }

    // Sends the part that is not silent, since a node is deaf for as long as it sends.
    void send(int64_t time, const Samples &samples) {
        const auto loud = [](Sample x) { return x != Sample(); };
        const auto first = std::find_if(samples.begin(), samples.end(), loud);
        const auto last = std::find_if(samples.rbegin(), samples.rend(), loud).base();
        if (first < last)
            write(SAMPLES, time + (first - samples.begin()), &*first, (last - first) * sizeof(Sample));
        write(IDLE, time + samples.size(), nullptr, 0);
    }

    // Appends to each antenna's samples, whose first has the time `from`. Lost samples become zeros.
    void receive(int64_t from, std::vector<Samples> &antennas) {
        const auto header = read_header();
        if (header.kind != (antennas.size() == 2 ? BOTH_ANTENNAS : SAMPLES))
            throw std::runtime_error("the air found a device late");
        const size_t place = header.time - origin_ - from, bytes = header.bytes / antennas.size();
        for (Samples &samples : antennas) {
            samples.resize(place + bytes / sizeof(Sample));
            read(samples.data() + place, bytes);
        }
    }

    // Makes a `receive` on another thread throw.
    void hang_up() { shutdown(socket_.fd, SHUT_RDWR); }

private:
    enum : uint32_t { HELLO = 1, WELCOME = 2, SAMPLES = 4, IDLE = 5, BOTH_ANTENNAS = 7 };

    struct Header {
        uint32_t kind, bytes;
        int64_t time;
    };

    struct Socket {
        int fd = socket(AF_UNIX, SOCK_STREAM, 0);
        ~Socket() { close(fd); }
    };

    void write(uint32_t kind, int64_t time, const void *payload, size_t bytes) {
        const Header header{kind, uint32_t(bytes), origin_ + time};
        std::string message(reinterpret_cast<const char *>(&header), sizeof header);
        if (bytes > 0) message.append(static_cast<const char *>(payload), bytes);
        repeat(message.size(), [&](size_t done) {
            return ::send(socket_.fd, &message[done], message.size() - done, MSG_NOSIGNAL);
        });
    }

    void read(void *into, size_t bytes) {
        repeat(bytes, [&](size_t done) {
            return recv(socket_.fd, static_cast<char *>(into) + done, bytes - done, 0);
        });
    }

    Header read_header() {
        Header header;
        read(&header, sizeof header);
        return header;
    }

    template <class Transfer> static void repeat(size_t bytes, Transfer transfer) {
        for (size_t done = 0; done < bytes;) {
            const auto moved = transfer(done);
            if (moved > 0) done += moved;
            else if (moved == 0 || errno != EINTR) throw std::runtime_error("the air has stopped");
        }
    }

    Socket socket_;
    int64_t origin_ = 0;
};
