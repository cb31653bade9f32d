int weigh(int key);

// Adds up the weights of some keys, and returns the highest.
long tally(const int *keys, long count, int scale, int offset, long *total) {
    long sum = 0, highest = 0;
    for (long i = 0; i < count; i++) {
        long weight = weigh(keys[i] + offset) * scale;
        sum += weight;
        if (weight > highest)
            highest = weight;
    }
    *total = sum;
    return highest;
}
