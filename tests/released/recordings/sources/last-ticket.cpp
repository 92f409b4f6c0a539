// Each method of the box office is thread-safe. Asking and then buying is not.
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

class BoxOffice {
    std::mutex mutex;
    std::condition_variable opened;
    std::vector<int> seats;
    bool is_open = false;

public:
    void open(int count) {
        std::lock_guard<std::mutex> guard(mutex);
        for (int seat = 1; seat <= count; seat++) seats.push_back(seat);
        is_open = true;
        opened.notify_all();
    }

    bool has_seats() {
        std::unique_lock<std::mutex> guard(mutex);
        opened.wait(guard, [this] { return is_open; });
        return !seats.empty();
    }

    int buy() {
        std::lock_guard<std::mutex> guard(mutex);
        if (seats.empty()) throw std::logic_error("sold out");
        int seat = seats.back();
        seats.pop_back();
        return seat;
    }
};

static std::atomic<int> takings;

int main() {
    BoxOffice office;
    std::vector<std::thread> buyers;
    for (int i = 0; i < 3; i++) {
        buyers.emplace_back([&office] {
            while (office.has_seats()) takings += office.buy();
        });
    }
    office.open(4);
    for (std::thread &buyer : buyers) buyer.join();
    return takings == 10 ? 0 : 1;
}
