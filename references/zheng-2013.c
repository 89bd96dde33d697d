// The network of Zheng, Dimitrakakis & Triesch (2013) as dense matrices of binary units, for the
// reference values of zheng-2013.ron. It shares no code with synecs.
//
//     cc -O2 -march=native zheng-2013.c -lm -o reference && ./reference SEED

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { E = 200, I = 40, STEPS = 400000, FIRST_LOOK = 200000, LOOK_EVERY = 1000, DECADES = 4 };

// By target and then source. An excitatory synapse exists while its weight is above 0.
static double ee[E][E], ei[E][I], ie[I][E];
static long born[E][E];
static uint64_t state;

static double uniform(void) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    return ((double)(state >> 11U) + 0.5) / 9007199254740992.0;
}

static double noise(void) {
    double radius = sqrt(-2 * 0.05 * log(uniform()));
    return radius * cos(6.283185307179586 * uniform());
}

static void normalize(double *row, int count) {
    double sum = 0;
    for (int j = 0; j < count; j++) sum += row[j];
    double scale = sum > 0 ? 1 / sum : 1;
    for (int j = 0; j < count; j++) row[j] *= scale;
}

static int list(const bool *active, int count, int *ids) {
    int found = 0;
    for (int j = 0; j < count; j++)
        if (active[j]) ids[found++] = j;
    return found;
}

static double input(const double *row, const int *ids, int count) {
    double sum = 0;
    for (int k = 0; k < count; k++) sum += row[ids[k]];
    return sum;
}

int main(int argc, char **argv) {
    state = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
    double threshold_e[E], threshold_i[I], by_age[DECADES] = {0};
    double looks = 0, synapses = 0, strong = 0, strong_weight = 0, weight = 0;
    bool x[E] = {0}, y[I] = {0}, next[E];
    for (int i = 0; i < E; i++) {
        threshold_e[i] = uniform();
        for (int j = 0; j < E; j++) ee[i][j] = i != j && uniform() < 0.1 ? uniform() : 0;
        for (int k = 0; k < I; k++) ei[i][k] = uniform() < 0.2 ? uniform() : 0;
        normalize(ee[i], E);
        normalize(ei[i], I);
    }
    for (int k = 0; k < I; k++) {
        threshold_i[k] = 0.5 * uniform();
        for (int j = 0; j < E; j++) ie[k][j] = uniform();
        normalize(ie[k], E);
    }
    for (long step = 1; step <= STEPS; step++) {
        int before[E], after[E], inhibiting[I];
        int n_before = list(x, E, before), n_inhibiting = list(y, I, inhibiting);
        for (int i = 0; i < E; i++)
            next[i] = input(ee[i], before, n_before) - input(ei[i], inhibiting, n_inhibiting) + noise() >= threshold_e[i];
        int n_after = list(next, E, after), grows = uniform() < 0.1 ? (int)(uniform() * E) : -1;
        for (int k = 0; k < I; k++) y[k] = input(ie[k], after, n_after) + noise() >= threshold_i[k];
        for (int i = 0; i < E; i++) {
            threshold_e[i] += 0.01 * (next[i] - 0.1);
            for (int k = 0; k < n_before && next[i]; k++)
                if (ee[i][before[k]] > 0) ee[i][before[k]] += 0.004;
            for (int k = 0; k < n_after && x[i]; k++) ee[i][after[k]] = fmax(ee[i][after[k]] - 0.004, 0);
            while (i == grows) {
                int j = (int)(uniform() * E);
                if (j == i || ee[i][j] > 0) continue;
                ee[i][j] = 0.001;
                born[i][j] = step;
                break;
            }
            if (x[i] || next[i] || i == grows) normalize(ee[i], E);
            for (int k = 0; k < n_inhibiting; k++) {
                double *w = &ei[i][inhibiting[k]];
                if (*w > 0) *w = fmax(*w + (next[i] ? 0.01 : -0.001), 0.001);
            }
            normalize(ei[i], I);
        }
        for (int i = 0; i < E; i++) x[i] = next[i];
        if (step < FIRST_LOOK || step % LOOK_EVERY != 0) continue;
        looks++;
        for (int at = 0; at < E * E; at++) {
            double w = ee[at / E][at % E], age = (double)(step - born[at / E][at % E]);
            if (w <= 0) continue;
            synapses++;
            weight += w;
            strong += w > 0.2;
            strong_weight += w > 0.2 ? w : 0;
            int decade = age < 10 ? -1 : (int)log10(age) - 1;
            if (decade >= 0 && decade < DECADES) by_age[decade]++;
        }
    }
    printf("synapses %.0f strong %.4f strong_weight %.4f by_age", synapses / looks, strong / synapses, strong_weight / weight);
    for (int decade = 0; decade < DECADES; decade++) printf(" %.2f", by_age[decade] / looks);
    printf("\n");
    return 0;
}
