// A board's settings, and the list of the boards that are plugged in. README.md has the keys.
#pragma once

#include <algorithm>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

struct Settings : std::map<std::string, std::string> {
    std::string text(const std::string &key, const std::string &otherwise = "") const {
        return count(key) ? at(key) : otherwise;
    }

    double number(const std::string &key, double otherwise) const {
        return count(key) ? std::stod(at(key)) : otherwise;
    }
};

// The file that $FAKE_BOARDS names has a line for each board: key=value pairs, parted by commas.
inline std::vector<Settings> plugged_in(const std::vector<std::string> &models) {
    std::vector<Settings> boards;
    std::ifstream file(getenv("FAKE_BOARDS") ? getenv("FAKE_BOARDS") : "");
    for (std::string line; std::getline(file, line);) {
        Settings board;
        std::istringstream pairs(line);
        for (std::string key, value; std::getline(pairs, key, '=') && std::getline(pairs, value, ',');)
            board[key] = value;
        if (std::count(models.begin(), models.end(), board.text("model"))) boards.push_back(board);
    }
    return boards;
}
