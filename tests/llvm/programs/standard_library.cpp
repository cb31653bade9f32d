// Ordinary C++: templates in comdats, virtual calls, static objects, and the library's own exceptions.

#include <cstdio>
#include <functional>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

struct Parser {
    virtual ~Parser() = default;
    virtual int parse(const std::string &text) const = 0;
};

struct Hexadecimal : Parser {
    int parse(const std::string &text) const override { return std::stoi(text, nullptr, 16); }
};

static const std::vector<std::string> inputs = {"ff", "not a number at all", "10", "fffffffffff", "ff"};

int main() {
    std::shared_ptr<Parser> parser = std::make_shared<Hexadecimal>();
    std::set<int> seen;
    std::function<void(const std::string &)> add = [&seen, parser](const std::string &text) {
        if (!seen.insert(parser->parse(text)).second) throw std::runtime_error(text + " again");
    };
    for (const std::string &input : inputs) {
        try {
            add(input);
        } catch (const std::out_of_range &) {
            std::puts("too large");
        } catch (const std::exception &error) {
            std::puts(error.what());
        }
    }
    for (int value : seen) std::printf("%d\n", value);
}
