// Tells when the program that loaded this driver has nothing left to compute.
//
// In lockstep, a device's time moves only then. So a test sees a host that is infinitely fast,
// however loaded the machine is, and the program needs no hook for it. Linux only.
#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <cstring>
#include <map>
#include <string>

class HostWatch {
public:
    // The calling thread is hardware from now on, and no watch waits for it.
    HostWatch() { pthread_setname_np(pthread_self(), HARDWARE); }

    ~HostWatch() {
        for (const auto &[thread, file] : files_) close(file);
        closedir(threads_);
    }

    // Looks twice, since work can pass to a thread that the first look has already seen.
    bool host_sleeps() { return all_sleep() && all_sleep(); }

private:
    static constexpr const char *HARDWARE = "virtual-radio";

    bool all_sleep() {
        if (!last_busy_.empty() && is_busy(last_busy_)) return false;
        last_busy_.clear();
        rewinddir(threads_);
        while (const dirent *entry = readdir(threads_))
            if (entry->d_name[0] != '.' && is_busy(entry->d_name)) {
                last_busy_ = entry->d_name;
                return false;
            }
        return true;
    }

    bool is_busy(const std::string &thread) {
        if (!files_.count(thread))
            files_[thread] = openat(dirfd(threads_), (thread + "/stat").c_str(), O_RDONLY);
        // "ID (NAME) STATE ...", where R runs or wants to, and D waits for the disk.
        char line[64] = {};
        if (pread(files_[thread], line, sizeof line - 1, 0) <= 0) return false;
        const char *name_end = std::strrchr(line, ')');
        return name_end && !std::strstr(line, HARDWARE) && (name_end[2] == 'R' || name_end[2] == 'D');
    }

    DIR *threads_ = opendir("/proc/self/task");
    std::map<std::string, int> files_;
    std::string last_busy_;
};
