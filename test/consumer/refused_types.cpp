// SPDX-License-Identifier: BSL-1.0

// Each of these types is one error, with the words that are named above it. compilers.sh checks
// that.

#include <reprise/llm/described.hpp>

// says: cannot call this type's check()
struct returns_void {
    void check() const {}
};
BOOST_DESCRIBE_STRUCT(returns_void, (), ())

// says: cannot call this type's check()
struct returns_int {
    int check() const { return 0; }
};
BOOST_DESCRIBE_STRUCT(returns_int, (), ())

// says: cannot call this type's check()
class hides_its_check {
    bool check() const { return false; }
    BOOST_DESCRIBE_CLASS(hides_its_check, (), (), (), ())
};

// says: cannot call this type's check()
struct takes_an_argument final {
    bool check(std::string&) const { return false; }
};
BOOST_DESCRIBE_STRUCT(takes_an_argument, (), ())

// says: cannot call this type's check()
struct checked_text : std::string {
    int check() const { return 0; }
};

// says: two members of one name
template <int>
struct with_total {
    int total = 0;
    BOOST_DESCRIBE_CLASS(with_total, (), (total), (), ())
};
struct twice_total : with_total<1>, with_total<2> {};
BOOST_DESCRIBE_STRUCT(twice_total, (with_total<1>, with_total<2>), ())

// says: would leave out this type's private and protected members
class half_private {
public:
    int shown = 0;

private:
    int kept_ = 0;
    BOOST_DESCRIBE_CLASS(half_private, (), (shown), (), (kept_))
};

// says: cannot fill a private or protected member
class holds_a_pointer {
    int* kept_ = nullptr;
    BOOST_DESCRIBE_CLASS(holds_a_pointer, (), (), (), (kept_))
};

// says: would ask for this type as a container
struct list_with_a_member : std::vector<int> {
    int total = 0;
};
BOOST_DESCRIBE_STRUCT(list_with_a_member, (), (total))

// says: cannot ask for a union
union either {
    int whole;
    double real;
};
BOOST_DESCRIBE_STRUCT(either, (), (whole, real))

// says: cannot ask for a wide string
template <class... Types>
std::size_t size_of_schemas() {
    return (reprise::schema_of<Types>().as_object().size() + ...);
}

int main() {
    return size_of_schemas<returns_void, returns_int, hides_its_check, takes_an_argument,
                           checked_text, twice_total, half_private, holds_a_pointer,
                           list_with_a_member, either, std::wstring>() == 0;
}
